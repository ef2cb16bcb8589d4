//! Which module of a crate uses which, read from its tokens.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path from the crate's root.
pub type Module = Vec<String>;

#[derive(Default)]
pub struct Crate {
    modules: BTreeSet<Module>,
    /// Each name that a `use` brings into a module, and the path as it is written there.
    names: BTreeMap<(Module, String), Vec<String>>,
    /// The paths that each module writes, other than in its re-exports.
    paths: Vec<(Module, Vec<String>)>,
}

impl Crate {
    pub fn read(source: &Path) -> Self {
        let mut found = Self::default();
        let root = Some(source.join("lib.rs")).filter(|root| root.exists()).unwrap_or(source.join("main.rs"));
        found.read_file(&root, source, &[]);
        found
    }

    /// Each user, with the module that defines what it uses.
    pub fn imports(&self) -> BTreeSet<(Module, Module)> {
        let resolved =
            self.paths.iter().filter_map(|(user, path)| Some((user.clone(), self.resolve(user, path)?)));
        resolved.filter(|(user, used)| user != used).collect()
    }

    /// `None` for another crate's path, and for an item of `start` itself.
    fn resolve(&self, start: &Module, path: &[String]) -> Option<Module> {
        let mut module = start.clone();
        for (index, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            match (name.as_str(), self.names.get(&(module.clone(), name.clone()))) {
                ("crate", _) => module.clear(),
                ("super", _) => drop(module.pop()),
                ("self", _) => {}
                _ if self.modules.contains(&child) => module = child,
                (_, Some(import)) if import[0] != *name => {
                    return self.resolve(&module, &[import, &path[index + 1..]].concat());
                }
                (_, import) => return (index > 0 && import.is_none()).then_some(module),
            }
        }
        Some(module)
    }

    fn read_file(&mut self, file: &Path, folder: &Path, module: &[String]) {
        self.modules.insert(module.to_vec());
        self.scan(fs::read_to_string(file).unwrap().parse().unwrap(), folder, module);
    }

    fn scan(&mut self, tokens: TokenStream, folder: &Path, module: &[String]) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let word = |index: usize| match tokens.get(index) {
            Some(TokenTree::Group(_)) | None => String::new(),
            Some(token) => token.to_string(),
        };
        let (mut index, mut item_start) = (0, 0);
        while index < tokens.len() {
            let head = &tokens[item_start..index];
            let mut next = index + 1;
            match (&tokens[index], word(index).as_str()) {
                (_, "mod") if word(index + 2) == ";" => {
                    self.read_child(head, &word(index + 1), folder, module)
                }
                (_, "mod") if word(index + 1) == "tests" => next = index + 3,
                (_, "use") if word(index + 1) != "<" => {
                    next = (index..tokens.len()).find(|end| word(*end) == ";").unwrap();
                    let is_re_export = head.iter().any(|token| token.to_string() == "pub");
                    for (name, path) in use_tree(&tokens[index + 1..next], &[]) {
                        self.paths.extend((!is_re_export).then(|| (module.to_vec(), path.clone())));
                        self.names.insert((module.to_vec(), name), path);
                    }
                }
                (TokenTree::Ident(_), first) => {
                    let mut path = vec![first.to_owned()];
                    while word(next) == ":"
                        && word(next + 1) == ":"
                        && matches!(tokens.get(next + 2), Some(TokenTree::Ident(_)))
                    {
                        path.push(word(next + 2));
                        next += 3;
                    }
                    // What a macro expands to is its caller's import.
                    let is_quoted = index > 0 && ["$", "#"].contains(&word(index - 1).as_str());
                    if path.len() > 1 && !is_quoted {
                        self.paths.push((module.to_vec(), path));
                    }
                }
                (TokenTree::Group(group), _) => {
                    self.scan(group.stream(), folder, module);
                    item_start = if group.delimiter() == Delimiter::Brace { next } else { item_start };
                }
                (_, ";") => item_start = next,
                _ => {}
            }
            index = next;
        }
    }

    /// `head` has the attributes, which may name a file for each platform.
    fn read_child(&mut self, head: &[TokenTree], name: &str, folder: &Path, module: &[String]) {
        let head = TokenStream::from_iter(head.iter().cloned()).to_string();
        let given = head.split("path = \"").skip(1).map(|rest| folder.join(rest.split('"').next().unwrap()));
        let usual = [format!("{name}.rs"), format!("{name}/mod.rs")].map(|file| folder.join(file));
        for file in given.chain(usual).filter(|file| file.exists()) {
            self.read_file(&file, &folder.join(name), &[module, &[name.to_owned()]].concat());
        }
    }
}

/// Each name that a `use` tree brings in, with its path.
fn use_tree(tokens: &[TokenTree], prefix: &[String]) -> Vec<(String, Vec<String>)> {
    let mut found = Vec::new();
    for branch in tokens.split(|token| token.to_string() == ",").filter(|branch| !branch.is_empty()) {
        let words: Vec<String> =
            branch.iter().filter(|it| matches!(it, TokenTree::Ident(_))).map(ToString::to_string).collect();
        let written =
            words.iter().take_while(|word| *word != "as").filter(|word| prefix.is_empty() || *word != "self");
        let path: Vec<String> = prefix.iter().chain(written).cloned().collect();
        match branch.last() {
            Some(TokenTree::Group(group)) => found.extend(use_tree(&Vec::from_iter(group.stream()), &path)),
            Some(TokenTree::Punct(_)) => found.push(("*".to_owned(), path)),
            _ => found.push((words.last().filter(|it| *it != "self").or(path.last()).unwrap().clone(), path)),
        }
    }
    found
}
