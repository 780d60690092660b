//! Flowgraphs and hardware profiles as people save them, and their reference page.

use thp_sdr::flowgraph::Flowgraph;

/// The text as various editors would save it.
fn saved_forms(text: &str) -> [Vec<u8>; 5] {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into_bytes(),
        [b"# 5 \xB5s, in Windows-1252\r\n", text.as_bytes()].concat(),
        text.trim_end().replace(" = ", "\t=\t").into_bytes(),
    ]
}

#[test]
fn a_flowgraph_reads_alike_however_it_is_saved() {
    let (file, clean) =
        (tempfile::NamedTempFile::new().unwrap(), include_str!("release/written/flowgraph.toml"));
    for rate in ["10e6", "10000000", "'10 MS/s'", "'0.01ghz'"] {
        let casual = clean.replace("\"10M\"", rate).replace("typical-urban", "Typical_Urban");
        assert_ne!(casual, clean);
        for bytes in saved_forms(&casual) {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(Flowgraph::load(&file), Flowgraph::parse(clean));
        }
    }
}

#[test]
fn so_does_a_hardware_profile() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let profile = |name: &str| {
        let mut flowgraph = Flowgraph::default();
        flowgraph.radio.hardware = Some(name.into());
        flowgraph.plan().unwrap().hardware.unwrap()
    };
    for bytes in saved_forms(&include_str!("../hardware/b210.toml").replace("6e9", "'6 GHz'")) {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(profile(file.path().to_str().unwrap()), profile("b210"));
    }
}

#[test]
fn the_reference_has_every_key_with_its_default() {
    let (page, defaults) =
        (include_str!("../docs/flowgraphs.md"), serde_json::to_value(Flowgraph::default()));
    for (table, keys) in defaults.unwrap().as_object().unwrap() {
        if ["version", "channel", "radio", "sweep"].contains(&table.as_str()) {
            continue;
        }
        let section =
            page.split("\n## ").find(|section| section.starts_with(&format!("`[{table}]`"))).unwrap();
        for (key, default) in keys.as_object().unwrap() {
            let row = section.lines().find_map(|line| line.strip_prefix(&format!("| `{key}` | ")));
            let stated =
                row.unwrap_or_else(|| panic!("{table}.{key} is missing")).split(" |").next().unwrap();
            if !default.is_null() {
                let read = Flowgraph::parse(&format!("{table}.{key} = {}", stated.trim_matches('`')));
                assert_eq!(read, Ok(Flowgraph::default()), "the default of {table}.{key}");
            }
        }
    }
}
