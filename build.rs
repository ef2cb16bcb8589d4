//! Turns the Rust blocks of the README and the manual into doctests.
//!
//! Readers see those blocks without hidden lines, so the wrapping that keeps them away from the
//! real depot and from this repository's manifest is added here.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

const RESULT: &str = "std::result::Result<(), Box<dyn std::error::Error>>";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=README.md\ncargo::rerun-if-changed=docs");
    let mut pages = vec![PathBuf::from("README.md")];
    for entry in fs::read_dir("docs")? {
        pages.push(entry?.path());
    }
    let mut modules = String::new();
    for page in pages.iter().filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let name = page.file_stem().unwrap_or_default().to_string_lossy().to_lowercase().replace('-', "_");
        writeln!(modules, "#[doc = {:?}] pub mod {name} {{}}", doctests(&fs::read_to_string(page)?))?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("manual.rs"), modules)?)
}

fn doctests(page: &str) -> String {
    let mut tests = String::new();
    let mut lines = page.lines();
    while lines.any(|line| line == "```rust") {
        let code = lines.by_ref().take_while(|line| *line != "```").collect::<Vec<_>>().join("\n");
        let ending = match (code.contains("fn main() ->"), code.contains("fn main()")) {
            (true, _) => "Ok(main()?)",
            (false, true) => "main(); Ok(())",
            (false, false) => "Ok(())",
        };
        tests += &format!(
            "```\nscratch::Context::temporary().unwrap().run(|| -> {RESULT} {{\n{code}\n{ending}\n}}).unwrap();\n```\n\n"
        );
    }
    tests
}
