//! Any table can be saved over any file, however that is laid out.

use fastrand::Rng;
use scratch::Scope;
use test_support::{Sandbox, seeds};
use toml::Value;

use crate::*;

fn random_table(rng: &mut Rng, depth: u32) -> Table {
    let keys = ["a", "b", "c", "d e", "#", ""];
    (0..rng.usize(0..4)).map(|_| (rng.choice(keys).unwrap().to_owned(), random_value(rng, depth))).collect()
}

fn random_value(rng: &mut Rng, depth: u32) -> Value {
    match rng.u8(0..if depth == 0 { 2 } else { 6 }) {
        0 => rng.i64(0..3).into(),
        1 => rng.choice(["", "# no comment", "a, b]", "}", "\n[a]\n# x", "é\t\\", "#\n\n"]).unwrap().into(),
        2 => Value::Array((0..rng.usize(0..4)).map(|_| random_value(rng, depth - 1)).collect()),
        3 => Value::Array((0..rng.usize(1..4)).map(|_| random_table(rng, depth - 1).into()).collect()),
        _ => random_table(rng, depth - 1).into(),
    }
}

fn mutate(rng: &mut Rng, value: &mut Value) {
    match value {
        Value::Table(table) => {
            table.retain(|_, _| rng.u8(0..6) > 0);
            table.iter_mut().for_each(|(_, value)| mutate(rng, value));
            table.extend(random_table(rng, 2).into_iter().take(rng.usize(0..2)));
        }
        Value::Array(elements) => {
            elements.retain(|_| rng.u8(0..5) > 0);
            elements.iter_mut().step_by(rng.usize(1..3)).for_each(|value| mutate(rng, value));
            if rng.u8(0..4) == 0 {
                rng.shuffle(elements);
            }
            if rng.u8(0..3) == 0 {
                elements.insert(rng.usize(0..=elements.len()), random_value(rng, 2));
            }
        }
        _ if rng.u8(0..3) == 0 => *value = random_value(rng, 2),
        _ => {}
    }
}

/// Writes a table in a random mix of TOML's forms.
struct Writer<'a>(&'a mut Rng);

impl Writer<'_> {
    fn space(&mut self) -> &'static str {
        self.0
            .choice(["", "", " ", "\t", "\n", "\n \t\n", " # c,]\n", "\t#\ta = '''\n", "\n  # own\n  "])
            .unwrap()
    }

    fn key(&mut self, key: &str) -> String {
        match self.0.u8(0..4) {
            0 => format!("{key:?}"),
            1 if key == "a" => r#""\u0061""#.to_owned(),
            2 | 3 if key.len() == 1 && key != "#" => key.to_owned(),
            _ => format!("'{key}'"),
        }
    }

    fn scalar(&mut self, value: &Value) -> String {
        match (value, self.0.u8(0..4)) {
            (Value::String(text), 0) => format!("'''\n{text}'''"),
            (Value::String(text), 1) => format!("\"\"\"\n{}\"\"\"", text.replace('\\', r"\\")),
            (Value::String(text), 2) if !text.contains('\n') => format!("'{text}'"),
            (Value::String(text), _) => format!("{text:?}"),
            (Value::Integer(integer), 0) => format!("0x0_{integer}"),
            _ => value.to_string(),
        }
    }

    fn list(&mut self, open: char, items: Vec<String>, close: char) -> String {
        let items: Vec<String> =
            items.iter().map(|item| format!("{}{item}{}", self.space(), self.space())).collect();
        let last_comma = if !items.is_empty() && self.0.bool() { "," } else { "" };
        format!("{open}{}{last_comma}{}{close}", items.join(","), self.space())
    }

    fn inline(&mut self, value: &Value) -> String {
        match value {
            Value::Array(elements) => {
                let items = elements.iter().map(|value| self.inline(value)).collect();
                self.list('[', items, ']')
            }
            Value::Table(table) => {
                let mut items: Vec<_> =
                    table.iter().flat_map(|(key, value)| self.pairs("", key, value)).collect();
                self.0.shuffle(&mut items);
                self.list('{', items, '}')
            }
            scalar => self.scalar(scalar),
        }
    }

    fn pairs(&mut self, prefix: &str, key: &str, value: &Value) -> Vec<String> {
        let (key, gap) = (self.key(key), self.0.choice(["", " ", "\t"]).unwrap());
        match value {
            Value::Table(table) if !table.is_empty() && self.0.bool() => table
                .iter()
                .flat_map(|(nested, value)| self.pairs(&format!("{prefix}{key}{gap}."), nested, value))
                .collect(),
            _ => vec![format!("{prefix}{key}{gap}={gap}{}", self.inline(value))],
        }
    }

    /// The table's own lines, and the sections beneath it.
    fn block(&mut self, prefix: &str, table: &Table) -> (String, String) {
        let (mut lines, mut sections) = (Vec::new(), String::new());
        for (key, value) in table {
            let path = format!("{prefix}{}", self.key(key));
            match value {
                Value::Table(nested) if self.0.bool() => {
                    let (own, beneath) = self.block(&format!("{path}."), nested);
                    sections += &match self.0.u8(0..3) {
                        0 if own.is_empty() && !beneath.is_empty() => beneath,
                        1 => format!("{beneath}[{path}]\n{own}"),
                        _ => format!("\n# about\n[{path}] # c\n{own}{beneath}"),
                    };
                }
                Value::Array(all) if !all.is_empty() && all.iter().all(Value::is_table) && self.0.bool() => {
                    for element in all {
                        let (own, beneath) = self.block(&format!("{path}."), element.as_table().unwrap());
                        sections += &format!("{}[[{path}]]\n{own}{beneath}", self.space());
                    }
                }
                _ => lines.extend(self.pairs("", key, value)),
            }
        }
        self.0.shuffle(&mut lines);
        (lines.iter().map(|line| format!("{line}{}\n", self.space())).collect(), sections)
    }
}

#[test]
fn any_change_fits_any_layout() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        for seed in seeds(if cfg!(windows) { 60 } else { 600 }) {
            let rng = &mut Rng::with_seed(seed);
            let before = random_table(rng, 3);
            let (own, sections) = Writer(rng).block("", &before);
            let is_crlf = rng.bool();
            let text =
                format!("# first\n\n{own}{sections}").replace('\n', if is_crlf { "\r\n" } else { "\n" });
            let text = if rng.bool() { text.trim_end() } else { &text };
            sandbox.write(DEPOT_FILE, text);
            assert_eq!(loaded(), before, "seed {seed}:\n{text}");

            let mut after = Value::Table(before);
            mutate(rng, &mut after);
            scratch::save_preferences(&lib(), Scope::Depot, &after)
                .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}\n{after}"));
            let edited = sandbox.read(DEPOT_FILE);
            assert_eq!(Value::Table(table(&edited.replace("\r\n", "\n"))), after, "seed {seed}:\n{text}");
            assert!(edited.contains("# first"), "seed {seed}:\n{edited}");
            assert_eq!(edited.matches("# about").count(), text.matches("# about").count(), "seed {seed}");
            let crlf_lines = if text.contains('\r') { edited.matches('\n').count() } else { 0 };
            assert_eq!(edited.matches('\r').count(), crlf_lines, "seed {seed}:\n{edited:?}");
        }
    });
}
