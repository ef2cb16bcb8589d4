use std::env;
use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    // docs.rs has no network, and documenting links nothing.
    if env::var_os("DOCS_RS").is_some() {
        return Ok(());
    }
    link("sums", &scratch::build::artifact!("sums")?);

    let mut build = cc::Build::new();
    build.file("glue/glue.c");
    // Whatever changes the result goes into the key: here the target, the compiler and its flags.
    // `cc` tells Cargo to watch the variables that it reads for them.
    let compiler = build.try_get_compiler()?;
    let flags = Vec::from_iter(compiler.args().iter().map(|flag| flag.to_string_lossy()));
    let entry =
        scratch::get_scratch!("glue")?.entry((env::var("TARGET")?, compiler.path(), flags)).version(1);
    let glue = entry.depends_on_contents("glue").dir(|directory| {
        println!("cargo::warning=compiling the glue");
        // A link line of its own would name the depot.
        build.cargo_metadata(false).out_dir(directory).try_compile("glue").map_err(Box::<dyn Error>::from)
    })?;
    link("glue", &scratch::build::keep(&glue)?);
    Ok(())
}

fn link(name: &str, directory: &Path) {
    println!("cargo::rustc-link-search=native={}", directory.display());
    println!("cargo::rustc-link-lib=static={name}");
}
