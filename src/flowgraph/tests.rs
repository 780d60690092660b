use super::*;

#[test]
fn every_shipped_file_reads_and_survives_being_written_out() {
    for (name, _) in SHIPPED {
        let flowgraph = Flowgraph::load(name).unwrap();
        assert_eq!(Flowgraph::parse(&flowgraph.to_toml().unwrap()), Ok(flowgraph), "{name}");
    }
    for (name, _) in device::SHIPPED {
        let flowgraph = Flowgraph::parse(&format!("radio.hardware = '{}'", name.to_uppercase())).unwrap();
        assert_eq!(flowgraph.hardware().unwrap().unwrap().name, *name);
    }
}

#[test]
fn values_are_taken_in_any_plain_form() {
    let clean = "link = { qam = 64, cfo_correction = false }
        ofdm.sample_rate_hz = 5000000.0
        channel = { profile = 'typical-urban', cfo = [0.1, 0.2] }
        run.frames = 1000";
    let casual = "link = { qam = '64', cfo_correction = 'OFF' }
        ofdm.sample_rate_hz = '5 MS/s'
        channel = { profile = 'Typical_Urban', cfo = '0.1, 0.2' }
        run.frames = 1e3";
    assert_eq!(Flowgraph::parse(casual).unwrap(), Flowgraph::parse(clean).unwrap());
}

#[test]
fn the_fields_own_spellings_are_understood() {
    for (typed, plain) in [
        ("link.qam = 'QPSK'", "link.qam = 4"),
        ("link.qam = '16qam'", "link.qam = 16"),
        ("link.qam = 'QAM-64'", "link.qam = 64"),
        ("link.code_rate = 0.5", "link.code_rate = '1/2'"),
        ("link.code_rate = '0.67'", "link.code_rate = '2/3'"),
        ("link.scheme = 'mu_zf'", "link.scheme = 'mu-zf'"),
        ("link.users = '4'", "link = { users = 4, scheme = 'mu-thp' }"),
        ("channel.cfo = '31.25 kHz'", "channel.cfo = 0.1"),
        (
            "channel.cfo = '-1kHz,0.2'\nofdm.sample_rate_hz = '64k'",
            "channel.cfo = [-1, 0.2]\nofdm.sample_rate_hz = 64e3",
        ),
    ] {
        assert_eq!(Flowgraph::parse(typed).unwrap(), Flowgraph::parse(plain).unwrap(), "{typed}");
    }
}

#[test]
fn a_fault_names_the_key_and_suggests_the_right_one() {
    for (text, expected) in [
        ("[link]\nsheme = 'thp'", "unknown key `link.sheme`; did you mean `link.scheme`?"),
        ("[link]\nsnr = 3", "did you mean `channel.snr_db`?"),
        ("scheme = 'thp'", "did you mean `link.scheme`?"),
        ("[chanel]", "did you mean `channel`?"),
        ("[link]\nzzz = 1", "the keys here are scheme, "),
        ("link.qam = 8", "link.qam: there is no 8-QAM"),
        ("link.users = -1", "link.users: expected a whole number"),
        ("link.code_rate = 0.55", "link.code_rate: 0.55 is not one of \"1/2\""),
        ("link = 3", "link: expected a table"),
        ("\nofdm.sample_rate_hz = 20M", "line 2 (`ofdm.sample_rate_hz = 20M`)"),
        ("link.scheme = “thp”", "curly quotes"),
        ("run.input = \"C:\\data\"", "single quotes"),
        ("channel.cfo = 'high'", "channel.cfo: expected a number"),
        ("version = 'new'", "version: expected a whole number"),
        (&format!("x = {}", "[".repeat(100_000)), "line 1"),
    ] {
        let message = Flowgraph::parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn another_version_is_refused_however_it_is_written() {
    for version in ["2", "2.0", "'2'", "'2M'"] {
        for rest in ["", "[future]"] {
            let text = format!("version = {version}\n{rest}");
            for error in [Flowgraph::parse(&text).unwrap_err(), parse_profile(&text).unwrap_err()] {
                assert!(error.to_string().contains("has version 2"), "{text}: {error}");
            }
        }
    }
    assert_eq!(Flowgraph::parse("version = '1'"), Ok(Flowgraph::default()));
}

#[test]
fn overrides_win_over_the_file() {
    let overrides = [("channel.snr_db".to_string(), "12 dB".into())];
    let flowgraph = Flowgraph::load_with(Some(Path::new("thp-2x2")), &overrides).unwrap();
    assert_eq!((flowgraph.channel.snr_db, flowgraph.link.tx_antennas), (12.0, Some(2)));
}
