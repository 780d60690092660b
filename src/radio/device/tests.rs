//! Profiles, settings and plans: all that needs no SoapySDR.

use super::plan::Plan;
use super::{Profile, Request, SHIPPED, Settings};
use crate::{Error, Result, text};

pub(super) fn shipped(name: &str) -> Profile {
    toml::from_str(SHIPPED.iter().find(|(known, _)| *known == name).unwrap().1).unwrap()
}

/// Settings that may transmit, with `changes` in TOML on top.
pub(super) fn settings(device: &str, changes: &str) -> Settings {
    let mut table = toml::toml! { device = device frequency_hz = 2.45e9 tx_gain_db = 10 };
    table.extend(changes.parse::<toml::Table>().unwrap());
    table.try_into().unwrap()
}

pub(super) fn request(tx_channels: usize, rx_channels: usize) -> Request {
    Request { sample_rate_hz: 1e6, tx_channels, rx_channels }
}

/// Asserts a refusal, as opposed to a failure, whose message has these words.
#[track_caller]
pub(super) fn assert_refused<T>(result: Result<T>, words: &str) {
    match result.err() {
        Some(Error::Invalid(message)) => assert!(message.contains(words), "`{words}` is not in: {message}"),
        other => panic!("expected a refusal with `{words}`, but got {other:?}"),
    }
}

#[test]
fn every_profile_file_is_shipped_and_sound() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/hardware")).unwrap();
    let files = folder.filter(|entry| entry.as_ref().unwrap().path().extension() == Some("toml".as_ref()));
    assert_eq!(files.count(), SHIPPED.len());
    for (name, text) in SHIPPED {
        let profile = shipped(name);
        assert_eq!((profile.name.as_str(), profile.check()), (*name, Ok(())));
        assert!(text.contains("Untested on a radio"), "{name}");
        assert_eq!(toml::from_str(&toml::to_string(&profile).unwrap()), Ok(profile));
    }
}

#[test]
fn a_profile_saved_on_windows_reads_the_same() {
    let windows =
        format!("\u{FEFF}{}", include_str!("../../../hardware/limesdr-usb.toml").replace('\n', "\r\n"));
    let bytes: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(toml::from_str(&text::read_from(&bytes[..], 1 << 16).unwrap()), Ok(shipped("limesdr-usb")));
}

#[test]
fn a_broken_profile_is_refused_by_its_key() {
    let parse = |text: &str| toml::from_str::<Profile>(&format!("name = 'mine'\n{text}"));
    assert_refused(parse("version = 2").unwrap().check(), "profile mine: version is 2");
    assert!(parse("version = 1\nfrequncy_hz = [1, 2]").unwrap_err().message().contains("frequncy_hz"));
    for (text, words) in [
        ("frequency_hz = [6e9, 70e6]", "frequency_hz must be [lowest, highest]"),
        ("rx.gain_db = [nan, 3]", "rx.gain_db"),
        ("master_clocks_hz = [0]", "master_clocks_hz is 0"),
        ("burst.tail_samples = 0", "burst.tail_samples is 0"),
        ("burst.lead_samples = 4000000000", "burst.lead_samples"),
        ("tx = { ports = ['A'], default_ports = [{ port = 'B' }] }", "has B, but tx.ports does not"),
    ] {
        assert_refused(parse(&format!("version = 1\n{text}")).unwrap().check(), words);
    }
}

#[test]
fn a_profile_admits_only_what_its_radio_can_do() {
    let plan = |name, changes, channels, sample_rate_hz| {
        let request = Request { sample_rate_hz, ..request(channels, channels) };
        Plan::all(&settings("driver=none", changes), Some(&shipped(name)), &request)
    };
    for (name, _) in SHIPPED {
        plan(name, "", 1, if ["n310", "x410"].contains(name) { 12.5e6 } else { 20e6 }).unwrap();
    }
    plan("b210", "", 1, 40e6).unwrap();
    plan("x310", "", 2, 30.72e6).unwrap();
    for (name, changes, channels, rate_hz, words) in [
        ("b200", "", 2, 1e6, "2 rx channels are needed, but the radio has 1 (profile b200)"),
        ("limesdr-mini", "", 2, 1e6, "the radio has 1"),
        ("b210", "", 2, 40e6, "to 30720000"),
        ("b210", "channels = [2]", 1, 1e6, "the radio's last is 1"),
        ("b210", "frequency_hz = 10e6", 1, 1e6, "radio.frequency_hz"),
        ("b210", "tx_gain_db = 90", 1, 1e6, "radio.tx_gain_db is 90"),
        ("b210", "rx_port = 'LNAW'", 1, 1e6, "RX2"),
        ("n210", "", 1, 7e6, "the nearest that does is 7142857.1"),
        ("n310", "", 4, 2e6, "round ones are 1.92M and 2.048M"),
        ("x310", "", 4, 2e6, "4 rx channels are needed, but the radio has 2"),
        ("n210", "", 1, 50e6, "to 25000000"),
        ("limesdr-usb", "", 1, 50e3, "from 100000"),
        ("limesdr-usb", "bandwidth_hz = 2e6", 1, 1e6, "radio.bandwidth_hz"),
    ] {
        assert_refused(plan(name, changes, channels, rate_hz), words);
    }
}

#[test]
fn settings_that_no_radio_could_take_are_refused() {
    for (changes, words) in [
        ("device = 'uhd'", "key=value"),
        ("device = 'serial=31'", "needs a driver"),
        ("device = 'driver=uhd,remote=localhost'", "remote:driver="),
        (r#"device = "driver=u\u0000hd""#, "NUL"),
        (r#"tx_port = "\u0000""#, "radio.tx_port"),
        ("rx_stream_args = 'spp'", "radio.rx_stream_args"),
        ("frequency_hz = nan", "radio.frequency_hz"),
        ("channels = [1, 1]", "1 twice"),
        ("rx_devices = ['driver=a', 'driver=b', 'driver=c']", "cannot share 2"),
        ("devices = ['driver=a', 'driver=b']\ntime_source = 'internal'", "leaves the boards unsynchronised"),
        ("device = 'driver=uhd,type=x300,addr0=a,addr1=b,clock_source=internal'", "unsynchronised"),
        ("device = 'driver=uhd,addr0=a,addr1=b'", "need their type"),
        ("device = 'driver=uhd,type=usrp2,addr0=a,addr1=b'", "once for each"),
    ] {
        assert_refused(Plan::all(&settings("driver=none", changes), None, &request(2, 2)), words);
    }
}

#[test]
fn receivers_share_the_channels_and_come_before_the_transmitter() {
    let settings = settings("driver=t", "rx_devices = ['driver = a, serial=1,', 'remote=localhost']");
    let plans = Plan::all(&settings, None, &request(2, 2)).unwrap();
    let plans: Vec<_> =
        plans.iter().map(|p| format!("{} {}x{}", p.args, p.tx_channels, p.rx_channels)).collect();
    assert_eq!(plans, ["driver=a,serial=1 0x1", "driver=remote,remote=localhost 0x1", "driver=t 2x0"]);
}

#[cfg(not(feature = "soapy"))]
#[test]
fn a_build_without_soapy_says_how_to_get_it() {
    let sound = settings("driver=none", "");
    let no_gain = Settings { tx_gain_db: None, ..sound.clone() };
    assert_refused(super::open(&sound, None, &request(1, 1)), "--features soapy");
    assert_refused(super::open(&no_gain, None, &request(1, 1)), "--features soapy");
    assert_refused(super::open(&no_gain, None, &request(1, 1)), "--tx-gain");
    assert_refused(super::list(""), "--features soapy");
    assert_refused(super::probe(""), "--features soapy");
}
