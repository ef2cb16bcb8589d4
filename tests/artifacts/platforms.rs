//! Choosing among the entries of one name.

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions};

use crate::samples::*;

#[test]
fn best_entry_of_a_julia_file_is_chosen() {
    let sandbox = Sandbox::new();
    let path = sandbox.write(TOML, include_str!("fixtures/platforms.toml"));
    let cases = [
        ("os=linux,arch=x86_64", "2"),
        ("os=linux,arch=x86_64,libgfortran_version=4.0.0", "1"),
        ("os=linux,arch=x86_64,sanitize=memory", "3"),
        ("os=linux,arch=amd64,libc=musl", "4"),
        ("os=linux,arch=arm", "5"),
        ("os=MacOS,arch=arm64,cuda=12.4", "6"),
        ("os=windows,arch=x86_64", "7"),
    ];
    for (platform, digit) in cases {
        let platform = platform.parse().unwrap();
        assert_eq!(artifact_binding("solver", &path, &platform).unwrap().hash.to_string(), digit.repeat(40));
        assert_eq!(artifact_binding("sea level", &path, &platform).unwrap().platform, None);
    }
    for platform in ["os=linux,arch=aarch64", "os=linux,arch=armv7l,call_abi=eabi", "os=freebsd,arch=x86_64"]
    {
        let error = artifact_binding("solver", &path, &platform.parse().unwrap()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFound);
        assert_mentions(error, &["only for other platforms", platform]);
    }
}

#[test]
fn linux_entry_without_libc_is_for_glibc() {
    let sandbox = Sandbox::new();
    let path =
        sandbox.write(TOML, format!("[[a]]\ngit-tree-sha1 = '{HELLO}'\nos = 'linux'\narch = 'x86_64'\n"));
    let fits = |libc| {
        artifact_binding("a", &path, &format!("os=linux,arch=x86_64,libc={libc}").parse().unwrap()).is_ok()
    };
    assert_eq!([fits("glibc"), fits("musl")], [true, false]);
}

#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
#[test]
fn current_platform_is_in_julias_words() {
    assert_eq!(Platform::current().to_string(), "os=linux,arch=x86_64,libc=glibc");
}

#[test]
fn tags_that_julia_would_refuse_are_refused() {
    let cases = [
        ("os=linux", "needs the tag `arch`"),
        ("x86_64-linux-gnu", "name=value"),
        ("os=linux,arch=x86-64", "A-Za-z0-9._"),
        ("os=linux,arch=i686,git-tree-sha1=0", "A-Za-z0-9._"),
        ("os=linux,arch=i686,lazy=true", "something else"),
    ];
    for (text, reason) in cases {
        assert_mentions(text.parse::<Platform>().unwrap_err(), &[reason]);
    }
}

/// The entries have the shape and order of a JLL package's: one for each set of tags after `os`.
fn chosen(builds: &[&str], host: &str) -> Option<usize> {
    let sandbox = Sandbox::new();
    let entry = |(index, tags): (usize, &&str)| {
        let lines = tags.split(',').map(|tag| tag.replace('=', " = \"") + "\"\n").collect::<String>();
        let source =
            format!("    [[Lib.download]]\n    sha256 = \"{index:064}\"\n    url = \"file:///Lib.tar.gz\"\n");
        format!("[[Lib]]\narch = \"x86_64\"\ngit-tree-sha1 = \"{index:040}\"\n{lines}\n{source}")
    };
    let path = sandbox.write(TOML, builds.iter().enumerate().map(entry).collect::<String>());
    let binding = artifact_binding("Lib", path, &format!("arch=x86_64,{host}").parse().unwrap());
    binding.ok().map(|binding| binding.hash.to_string().parse().unwrap())
}

#[test]
fn sanitizers_build_is_chosen_only_when_it_is_asked_for() {
    let builds = ["libc=glibc,os=linux,sanitize=memory", "libc=glibc,libgfortran_version=5.0.0,os=linux"];
    assert_eq!(chosen(&builds, "os=linux"), Some(1));
    assert_eq!(chosen(&builds, "os=linux,sanitize=memory"), Some(0));
    assert_eq!(chosen(&builds, "os=linux,sanitize=address"), None);
    assert_eq!(chosen(&builds[..1], "os=linux"), None);
    assert_eq!(
        chosen(&[builds[0], "cxxstring_abi=cxx11,libgfortran_version=5.0.0,os=linux"], "os=linux"),
        Some(1)
    );
}

#[test]
fn ties_and_versions_go_as_in_julia_whatever_the_order_of_the_file() {
    let cases = [
        (
            "os=linux",
            "cxxstring_abi=cxx03,libgfortran_version=5.0.0",
            "cxxstring_abi=cxx11,libgfortran_version=4.0.0",
        ),
        (
            "os=linux",
            "cxxstring_abi=cxx11,libgfortran_version=5.0.0",
            "cxxstring_abi=cxx03,libgfortran_version=5.0.0",
        ),
        ("os=linux", "cxxstring_abi=cxx11,mpi=mpich", "cxxstring_abi=cxx03,mpi=openmpi"),
        ("os=linux", "cuda=11.8,cxxstring_abi=cxx11", "cuda=12.4,cxxstring_abi=cxx03"),
        ("os=linux", "cuda=none", "cuda=12.4"),
        ("os=linux", "cxxstring_abi=cxx03", "cxxstring_abi=cxx11,libgfortran_version=5.0.0"),
        ("os=linux,libgfortran_version=4", "libgfortran_version=4.0.0", "libgfortran_version=5.0.0"),
        ("os=linux,julia_version=1.10.4", "julia_version=1.10.0", "julia_version=1.11.0"),
        ("os=linux,libstdcxx_version=3.4.29", "libstdcxx_version=3.4.26", "libstdcxx_version=3.4.30"),
        ("os=macos,os_version=22", "os_version=20", "os_version=14"),
        ("os=macos,os_version=19", "os_version=14", "os_version=20"),
    ];
    for (host, winner, loser) in cases {
        let [winner, loser] =
            [winner, loser].map(|tags| format!("{tags},{}", host.split(',').next().unwrap()));
        assert_eq!(
            [chosen(&[&winner, &loser], host), chosen(&[&loser, &winner], host)],
            [Some(0), Some(1)],
            "{winner}"
        );
    }
}

#[test]
fn a_target_that_cannot_link_its_familys_code_has_a_name_of_its_own() {
    if let Some(expected) = test_support::worker::role() {
        return assert_eq!(Platform::cargo_target().unwrap().tag("arch"), Some(&*expected));
    }
    for (arch, width, endian, expected) in [
        ("x86_64", "64", "little", "x86_64"),
        ("x86_64", "32", "little", "x32"),
        ("aarch64", "32", "little", "aarch64_32"),
        ("aarch64", "64", "big", "aarch64_be"),
        ("arm", "32", "big", "armeb"),
    ] {
        let cfg = [("OS", "linux"), ("ARCH", arch), ("POINTER_WIDTH", width), ("ENDIAN", endian)];
        let variables = cfg.map(|(name, value)| (format!("CARGO_CFG_TARGET_{name}"), value));
        test_support::worker::run(Sandbox::new().worker(expected).envs(variables));
    }
}
