//! The active project is the workspace root that Cargo itself finds.

use scratch::Context;
use test_support::{Sandbox, stdout_of, worker};

#[test]
fn workspace_roots_are_those_of_cargo_locate_project() {
    if worker::role().is_some() {
        let found = Context::current().project_manifest().unwrap().unwrap().display().to_string();
        return std::fs::write(worker::path("found"), found).unwrap();
    }
    let sandbox = Sandbox::new();
    let virtual_root = "[workspace]\nresolver = '3'\nmembers = ['crates/*', 'deep/*/*', 'skipped/wanted', 'far/../dotted']\n\
        exclude = ['skipped', 'crates/out', 'nested', 'glob*']\n";
    sandbox.write("virtual/Cargo.toml", virtual_root);
    sandbox.write("virtual/far/README", "");
    sandbox.write("side/root/Cargo.toml", "[workspace]\nresolver = '3'\nmembers = ['../pointer']\n");
    let packages = [
        ("alone", "", "alone"),
        ("alone/within", "", "alone/within"),
        ("virtual/crates/a", "[dependencies]\nby-path = { path = '../../globbed' }", "virtual"),
        ("virtual/globbed", "", "virtual"),
        ("virtual/deep/x/y", "", "virtual"),
        ("virtual/dotted", "", "virtual"),
        ("virtual/crates/out", "", "virtual/crates/out"),
        ("virtual/skipped/unwanted", "", "virtual/skipped/unwanted"),
        ("virtual/skipped/wanted", "", "virtual"),
        ("virtual/nested", "[workspace]\nmembers = ['member']", "virtual/nested"),
        ("virtual/nested/member", "", "virtual/nested"),
        ("virtual/target/package/a-1.0.0", "", "virtual/target/package/a-1.0.0"),
        (
            "side/pointer",
            "workspace = '../root'\n[dependencies]\nbeneath = { path = 'beneath' }",
            "side/root",
        ),
        ("side/pointer/beneath", "", "side/root"),
        ("outer", "[workspace]\nmembers = ['inner/left-out']", "outer"),
        ("outer/inner", "[workspace]\nexclude = ['left-out']", "outer/inner"),
        ("outer/inner/left-out", "", "outer"),
    ];
    for (directory, rest, _) in packages {
        let name = directory.rsplit('/').next().unwrap().replace("globbed", "by-path").replace('.', "-");
        let head = format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2024'\n");
        sandbox.write(format!("{directory}/Cargo.toml"), head + rest);
        sandbox.write(format!("{directory}/src/lib.rs"), "");
    }
    for (directory, _, root) in packages {
        let mut cargo = sandbox.command(env!("CARGO"));
        cargo
            .args(["locate-project", "--workspace", "--message-format=plain"])
            .current_dir(sandbox.path(directory));
        let cargos = stdout_of(&mut cargo);
        worker::run(
            sandbox
                .worker("finder")
                .env_remove("SCRATCH_PROJECT")
                .env("CARGO_MANIFEST_DIR", sandbox.path(directory)),
        );
        assert_eq!(sandbox.read("found"), cargos.trim_end(), "from {directory}");
        assert_eq!(
            sandbox.path(cargos.trim_end()),
            sandbox.path(root).join("Cargo.toml"),
            "from {directory}"
        );
    }
}
