//! Archives, sound and otherwise.

use super::*;
use std::io::{Cursor, Write};
use tar::EntryType;

/// A member whose name and link are stored as given, however unwise.
fn tar_member(name: &str, kind: EntryType, link: &str, size: u64, content: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.as_old_mut().linkname[..link.len()].copy_from_slice(link.as_bytes());
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_cksum();
    let mut member = [&header.as_bytes()[..], content].concat();
    member.resize(member.len().next_multiple_of(512), 0);
    member
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let member = |&(name, content): &(&str, &[u8])| {
        tar_member(name, EntryType::Regular, "", content.len() as u64, content)
    };
    files.iter().flat_map(member).collect()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

#[test]
fn one_of_several_recordings_is_chosen_by_name_or_by_a_collection() {
    let (folder, meta) = (Folder::new(), meta("", ""));
    let files: [(&str, &[u8]); 5] = [
        ("./x/a.sigmf-data", &[1, 2]),
        ("./x/a.sigmf-meta", meta.as_bytes()),
        ("y/b.sigmf-meta", meta.as_bytes()),
        ("y/b.sigmf-data", &[3, 4]),
        ("all.sigmf-collection", br#"{"collection": {"core:streams": [{"name": "b"}, {"name": "a"}]}}"#),
    ];
    for pack in [tar, zip, |files: &[(&str, &[u8])]| gzip(&tar(files))] {
        let path = folder.file("a.sigmf", pack(&files[..4]));
        assert_refused(&path, |_| {}, "2 recordings with --recording");
        assert_eq!(read(&path, |o| o.recording = Some("b".into())).channels, [ci8(&[3, 4])]);
        assert_eq!(
            read(&folder.file("a.sigmf", pack(&files)), |_| {}).channels,
            [ci8(&[3, 4]), ci8(&[1, 2])]
        );
    }
}

#[test]
fn names_that_point_outside_neither_read_nor_write_there() {
    let (outer, meta) = (Folder::new(), meta("", ""));
    fs::create_dir(outer.path("in")).unwrap();
    let outside = outer.file("secret.sigmf-data", [9, 9]);
    for base in ["../secret", outer.path("secret").to_str().unwrap()] {
        let (meta_name, data_name) = (format!("{base}.sigmf-meta"), format!("{base}.sigmf-data"));
        let files: [(&str, &[u8]); 2] = [(&meta_name, meta.as_bytes()), (&data_name, &[1, 2])];
        for pack in [tar, zip] {
            assert_eq!(read(&outer.file("in/a.sigmf", pack(&files)), |_| {}).channels, [ci8(&[1, 2])]);
            assert_refused(&outer.file("in/a.sigmf", pack(&files[..1])), |_| {}, "metadata only");
        }
    }
    assert_eq!(outer.names(), ["in", "secret.sigmf-data"]);
    assert_eq!(fs::read(outside).unwrap(), [9, 9]);
}

#[test]
fn links_and_metadata_cannot_lead_outside() {
    let folder = Folder::new();
    let outside = folder.file("secret.bin", [9, 9]);
    let with_meta = |global: &str| tar(&[("a.sigmf-meta", meta(global, "").as_bytes())]);
    let link = |kind| [with_meta(""), tar_member("a.sigmf-data", kind, outside.to_str().unwrap(), 0, &[])];
    let collection = br#"{"collection": {"core:streams": [{"name": "../a"}]}}"#;
    for (archive, cause) in [
        (link(EntryType::Symlink).concat(), "metadata only"),
        (link(EntryType::Link).concat(), "metadata only"),
        (with_meta(r#", "core:dataset": "secret.bin""#), "cannot open"),
        (with_meta(&format!(", \"core:dataset\": {outside:?}")), "its own folder"),
        (tar(&[("c.sigmf-collection", collection)]), "its own folder"),
    ] {
        assert_refused(&folder.file("a.sigmf", archive), |_| {}, cause);
    }
}

#[test]
fn an_archive_past_a_limit_is_refused() {
    let folder = Folder::new();
    for (archive, cause) in [
        (tar(&[("x", b"")]).repeat(10_001), "10000 members"),
        (gzip(&tar_member("a.sigmf-data", EntryType::Regular, "", 1 << 40, &[])), "200 times its size"),
        (tar_member("long", EntryType::GNULongName, "", 2 << 20, &vec![b'a'; 2 << 20]), "size limit"),
        (zip(&[(&"a".repeat(2000), b"")]), "1024 bytes"),
        (Vec::new(), "empty"),
    ] {
        assert_refused(&folder.file("a.sigmf", archive), |_| {}, cause);
    }
}

#[test]
fn an_archive_cut_anywhere_gives_all_its_samples_or_an_error() {
    let (folder, meta, data) = (Folder::new(), meta("", ""), cf32_bytes(&noise(200, 1)));
    let files: [(&str, &[u8]); 2] = [("a.sigmf-meta", meta.as_bytes()), ("a.sigmf-data", &data)];
    for archive in [tar(&files), gzip(&tar(&files)), zip(&files)] {
        for size in (0..archive.len()).step_by(23) {
            match Reader::open(folder.file("a.sigmf", &archive[..size]), &options(|_| {})).and_then(drain) {
                Ok(content) => assert!(content.channels == [ci8(&data)], "{size}"),
                Err(error) => assert!(matches!(error, Error::Invalid(_))),
            }
        }
    }
}

#[test]
fn damage_inside_a_compressed_archive_is_noticed() {
    let (folder, meta, data) = (Folder::new(), meta("", ""), cf32_bytes(&noise(2000, 1)));
    let files: [(&str, &[u8]); 2] = [("a.sigmf-meta", meta.as_bytes()), ("a.sigmf-data", &data)];
    for mut archive in [gzip(&[tar(&files), vec![0; 10_240]].concat()), zip(&files)] {
        let middle = archive.len() / 2;
        archive[middle] ^= 1;
        assert_refused(&folder.file("a.sigmf", archive), |_| {}, "checksum");
    }
}
