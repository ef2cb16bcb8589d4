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
