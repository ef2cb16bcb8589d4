//! Every entry of an archive is installed under its name, or the archive is refused with the cause.

use scratch::artifacts::*;
use tar::EntryType;
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;

fn names_in(archive: &[u8], options: AddOptions) -> scratch::Result<Vec<String>> {
    let sandbox = Sandbox::new();
    add_file(&sandbox, "archive", archive, options)?;
    Ok(files_beneath(&install_afresh(&sandbox)))
}

/// `表.csv` and `予定表`, in which a second byte is that of `\`.
fn shift_jis() -> Vec<u8> {
    zip_of(&[
        zipped(b"\x95\\.csv", None, "1"),
        zipped(b"\x97\\\x92\xE8\x95\\", None, "2"),
        zipped("plain", None, "3"),
    ])
}

#[test]
fn a_zip_whose_names_cannot_be_told_is_refused_with_the_encoding() {
    assert_mentions(names_in(&shift_jis(), AddOptions::new()).unwrap_err(), &["Shift-JIS", "UTF-8"]);
}

#[cfg(unix)]
#[test]
fn a_binding_that_misread_it_is_refused_with_the_command_that_binds_it_anew() {
    let sandbox = Sandbox::new();
    let (hash, _) = published(|root| {
        std::fs::create_dir(root.join("ò"))?;
        std::fs::write(root.join("ò/.csv"), "1").and(std::fs::write(root.join("plain"), "3"))
    });
    bind_file(&sandbox, "data", &hash, &shift_jis());
    assert_mentions(install(&sandbox, "data").unwrap_err(), &["Shift-JIS", "artifact add NAME URL --force"]);
}

#[test]
fn a_zip_in_an_unstated_code_page_is_bound_only_on_request() {
    // `отчёт.txt` in code page 866, `café` in 1252, and `中文` in GBK.
    for name in [&b"\xAE\xE2\xE7\xF1\xE2.txt"[..], b"caf\xE9", b"\xD6\xD0\xCE\xC4/a"] {
        let (sandbox, archive) =
            (Sandbox::new(), zip_of(&[zipped("plain", None, ""), zipped(name, None, "1")]));
        let error = add_file(&sandbox, "a.zip", &archive, AddOptions::new().sha256(sha256(&archive)));
        assert_mentions(error.unwrap_err(), &["not Unicode", "UTF-8", "--cp437-names"]);
        assert!(!sandbox.path(TOML).exists() && stored(&sandbox).is_empty());
    }
    let american = zip_of(&[zipped(b"caf\x82", None, "1")]);
    assert_eq!(names_in(&american, AddOptions::new().cp437_names(true)).unwrap(), ["café"]);
}

#[test]
fn a_zip_that_starts_with_its_root_installs() {
    let archive = zip_of(&[zipped("/", None, ""), zipped("a", None, "1")]);
    assert_eq!(names_in(&archive, AddOptions::new()).unwrap(), ["a"]);
}

#[test]
fn a_pax_attribute_that_ends_in_a_newline_cuts_no_name() {
    let name = "n".repeat(120);
    let records = format!("14 comment=a\n\n130 path={name}\n");
    let archive =
        tar_of(&[entry(EntryType::XHeader, "pax", "", records.as_bytes()), file(&name[..100], "1")]);
    assert_eq!(names_in(&archive, AddOptions::new()).unwrap(), [name]);
}

#[test]
fn stripping_that_drops_files_names_the_number_to_use() {
    let archive = tar_of(&[file("./top/file", "1"), file("./top/sub/deep", "2")]);
    let warnings =
        logs::warnings(|| assert_eq!(names_in(&archive, AddOptions::new().strip(2)).unwrap(), ["deep"]));
    assert_mentions(warnings.concat(), &["./top/file", "--strip 1"]);
}

#[test]
fn stripping_warns_of_a_real_file_among_those_of_the_finder() {
    let archive = zip_of(&["top/a", "__MACOSX/top/._a", "__MACOSX/real"].map(|name| zipped(name, None, "1")));
    let warnings =
        logs::warnings(|| assert_eq!(names_in(&archive, AddOptions::new().strip(1)).unwrap(), ["a"]));
    assert!(warnings[0].ends_with("leaves out \"__MACOSX/real\""), "{warnings:?}");
}

#[test]
fn a_download_that_does_not_decompress_and_has_no_telling_name_is_kept_with_a_warning() {
    let warnings = logs::warnings(|| drop(names_in(&hello_archive()[..20], AddOptions::new()).unwrap()));
    assert_mentions(warnings.concat(), &["may be damaged"]);
}

#[test]
fn a_zstd_frame_with_a_wrong_checksum_is_refused() {
    let mut archive = include_bytes!("fixtures/hello.tar.zst").to_vec();
    assert_eq!(names_in(&archive, AddOptions::new()).unwrap(), ["foo"]);
    *archive.last_mut().unwrap() ^= 1;
    assert_mentions(names_in(&archive, AddOptions::new()).unwrap_err(), &["checksum"]);
}

#[cfg(unix)]
#[test]
fn text_after_the_end_and_a_link_that_was_appended_twice_are_as_for_tar() {
    let link = entry(EntryType::Symlink, "link", "a", b"");
    let archive = [gzip(&tar_of(&[file("a", "1"), link.clone(), link])), b"signed by me\n".to_vec()].concat();
    assert_eq!(names_in(&archive, AddOptions::new()).unwrap(), ["a", "link"]);
}
