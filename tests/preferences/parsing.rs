//! What this library parses itself: keys, variables and encodings. `TEST_CASES` runs more cases.

use fastrand::Rng;
use scratch::{Context, ErrorKind};
use test_support::Sandbox;

use crate::*;

fn seeds() -> impl Iterator<Item = Rng> {
    test_support::seeds(2000).map(Rng::with_seed)
}

fn jumble(rng: &mut Rng, pieces: &[&str]) -> String {
    (0..rng.usize(0..7)).map(|_| *rng.choice(pieces).unwrap()).collect()
}

#[test]
fn a_key_means_what_it_means_in_toml() {
    let pieces = [
        "a",
        "B-1",
        ".",
        ".",
        " ",
        "\t",
        "\"",
        "'",
        "\"x.y\"",
        "''",
        "\\",
        "\\u00e9",
        "é",
        "\n",
        "#",
        "=",
        "[",
        "\u{FEFF}",
        "\0",
        "1",
        "1.5",
        "'a\"b'",
        "\"\\t\"",
        "\"\\e\"",
        "\"\\x41\"",
        "\"\\uD800\"",
        "'''",
        "\"\"\"",
        "\r",
        "]",
        ",",
        "{",
        "+",
        "\u{7f}",
        " . ",
    ];
    let empty = Context::temporary().unwrap().run(load).unwrap();
    for mut rng in seeds() {
        let key = jumble(&mut rng, &pieces);
        // Both parse only if nothing but a key is there.
        let expected = format!("[{key}]\nv = 1")
            .parse::<Table>()
            .and(format!("# no mark here\n{key}.v = 1").parse::<Table>());
        let mut prefs = empty.clone();
        match prefs.set(&key, table("v = 1")) {
            Ok(()) => assert_eq!(Ok(prefs.deserialize::<Table>().unwrap()), expected, "{key:?}"),
            Err(error) => {
                assert!(expected.is_err() && error.kind() == ErrorKind::InvalidKey, "{key:?}: {error}")
            }
        }
        assert_eq!(prefs.contains(&key), expected.is_ok(), "{key:?}");
    }
    for key in ["__clear__", "a.__inherit__", "\t\u{FEFF}'a'", &vec!["a"; 65].join(".")] {
        assert_eq!(empty.get::<u8>(key).unwrap_err().kind(), ErrorKind::InvalidKey);
    }
}

#[test]
fn any_variable_loads_as_text_or_is_refused_by_name() {
    let context = Context::temporary().unwrap().without_project();
    for mut rng in seeds() {
        let key = jumble(&mut rng, &["A", "b", "_", "__", "-", "İ", "ß", ".", "CLEAR"]);
        let value = jumble(
            &mut rng,
            &["1", "e", "[", "]", "{", "}", "=", ",", " ", "\n", "#", ".", "-", "é", "\u{FEFF}", "__clear__"],
        );
        let name = format!("SCRATCH_PREFS_MY_LIB__{key}");
        match context.with_variable(&name, &value).run(load) {
            Ok(prefs) => {
                let key = key.replace('-', "_");
                let parts: Vec<String> = key.split("__").map(|part| format!("'{part}'")).collect();
                assert_eq!(prefs.get::<String>(parts.join(".")).unwrap(), Some(value), "{name}");
            }
            Err(error) => assert!(error.to_string().contains(&name), "{name}={value:?}: {error}"),
        }
    }
}

#[test]
fn any_bytes_load_as_toml_reads_them_or_are_refused_by_name() {
    let pieces: [&[u8]; 14] = [
        b"\xFF\xFE",
        b"\xFE\xFF",
        b"\xEF\xBB\xBF",
        b"a=1",
        b"\n",
        b"\r",
        b"#",
        b"\0",
        b"\xD8",
        b"\xC3",
        b"\xA9",
        b"b='",
        b"'",
        b"[t]",
    ];
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        for mut rng in seeds() {
            let bytes: Vec<u8> =
                (0..rng.usize(0..6)).flat_map(|_| rng.choice(pieces).unwrap()).copied().collect();
            sandbox.write(DEPOT_FILE, &bytes);
            let expected = str::from_utf8(&bytes)
                .ok()
                .map(|text| text.trim_start_matches('\u{FEFF}').parse::<Table>().ok());
            match load() {
                Ok(prefs) => {
                    assert!(expected.is_none_or(|table| table == prefs.deserialize().ok()), "{bytes:?}");
                    // Whatever loads can be written to.
                    increment(scratch::Scope::Depot).unwrap_or_else(|error| panic!("{bytes:?}: {error}"));
                }
                Err(error) => assert!(
                    expected.flatten().is_none() && error.to_string().contains("my_lib.toml:"),
                    "{bytes:?}: {error}"
                ),
            }
        }
    });
}

#[test]
fn a_number_with_a_unit_is_their_product_and_no_other_text_panics() {
    use scratch_manifest::units::{duration, size};
    let junk =
        ["1", "9999999999999", "0", ".", "e", "E", "-", "+", "_", " ", "s", "m", "µ", "y", "Ki", "B", "é"];
    for mut rng in seeds() {
        let (thousandths, gap) = (rng.u64(..1 << 30), *rng.choice(&["", " "]).unwrap());
        let number = format!("{}.{:03}{gap}", thousandths / 1000, thousandths % 1000);
        let (unit, bytes) = rng.choice([("kB", 1000), ("mb", 1_000_000), ("GB", 1_000_000_000)]).unwrap();
        assert_eq!(size(&format!("{number}{unit}")), Some(thousandths * (bytes / 1000)), "{number}{unit}");
        let (unit, seconds) = rng.choice([("s", 1), ("min", 60), ("hours", 3600), ("d", 86_400)]).unwrap();
        let expected = std::time::Duration::from_millis(thousandths * seconds + 2);
        assert_eq!(duration(&format!("{number}{unit} 2ms")), Some(expected), "{number}{unit}");

        let text = jumble(&mut rng, &junk) + &jumble(&mut rng, &junk);
        let has_digit = text.contains(|character: char| character.is_ascii_digit());
        assert!(size(&text).is_none() && duration(&text).is_none() || has_digit, "{text:?}");
    }
}

#[test]
fn any_duration_reads_back_and_any_size_is_exact() {
    use scratch_manifest::preferences::declared::duration_text;
    use scratch_manifest::units::{duration, size};
    for mut rng in seeds() {
        let length =
            std::time::Duration::new(rng.u64(..) >> rng.u8(..64), rng.u32(..1_000_000_000) >> rng.u8(..32));
        let text = duration_text(length).replace(' ', rng.choice(["", " ", "\t", "\u{A0}"]).unwrap());
        assert_eq!(duration(&text), Some(length), "{text:?}");

        let (count, power) = (rng.u64(..) >> rng.u8(..64), rng.usize(1..7));
        let (base, suffix) = rng.choice([(1000_u64, "B"), (1000, ""), (1024, "iB"), (1024, "i")]).unwrap();
        let text =
            format!("{count}{}{}{suffix}", rng.choice(["", " ", "\t"]).unwrap(), &" kMGTPE"[power..=power]);
        assert_eq!(size(&text), count.checked_mul(base.pow(power as u32)), "{text:?}");
    }
}
