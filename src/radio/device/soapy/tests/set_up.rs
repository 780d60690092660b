//! Finding radios, setting them, and refusing what they cannot do.

use super::bench::open_device;
use super::{device, in_each_family, isolated};
use crate::Error;
use crate::radio::device::tests::{assert_refused, request, settings, shipped};
use crate::radio::device::{Request, Settings, list, open, probe};

#[test]
fn no_radio_is_opened_to_transmit_without_frequency_and_gain() {
    in_each_family(|mode| {
        // The module creates this file as it is opened.
        let folder = tempfile::tempdir().unwrap();
        let air = folder.path().join("air");
        let sound = settings(&device(mode, &format!("air={}", air.display())), "");
        let no_gain = Settings { tx_gain_db: None, ..sound.clone() };
        let no_frequency = Settings { frequency_hz: None, ..sound.clone() };
        assert_refused(open(&no_gain, None, &request(1, 1)), "explicit --frequency and --tx-gain");
        assert_refused(open(&no_frequency, None, &request(1, 0)), "explicit --frequency and --tx-gain");
        assert_refused(open(&no_frequency, None, &request(0, 1)), "needs --frequency");
        assert_refused(open(&sound, Some(&shipped("b200")), &request(2, 2)), "profile b200");
        assert!(!air.exists());
        assert!(open(&no_gain, None, &request(0, 1)).unwrap().tx.is_none());
        assert!(air.exists());
    });
}

#[test]
fn the_open_radio_refuses_what_its_profile_let_through() {
    isolated(|| {
        for (mode, options, changes, channels, sample_rate_hz, words) in [
            ("b200", "", "", 2, 1e6, "B200: 2 tx channels are needed"),
            ("x310", "", "tx_gain_db = 40", 1, 1e6, "radio.tx_gain_db is 40"),
            ("x310", "", "", 1, 7e6, "the radio chose 6896551.7"),
            ("uhd", "master_clock_rate=16e6", "", 1, 3e6, "master_clock_rate"),
            ("uhd", "", "frequency_hz = 7e9", 1, 1e6, "radio.frequency_hz"),
            ("uhd", "", "lo_offset_hz = 17e6", 1, 1e6, "leaves room for only"),
            ("uhd", "", "lo_offset_hz = 2e6\nbandwidth_hz = 1e6", 1, 1e6, "outside the filter"),
            ("uhd", "", "lo_offset_hz = 2e6", 2, 20e6, "lower the offset or the sample rate"),
            ("lime", "", "lo_offset_hz = 20e6\ntx_port = 'BAND1'", 1, 1e6, "but the radio tuned to"),
            ("lime", "", "clock_source = 'external'", 1, 1e6, "offers no choice"),
            ("limesuiteng", "", "", 1, 1e6, "no port is selected"),
            ("uhd", "", "rx_port = 'LNAW'", 1, 1e6, "RX2"),
            ("uhd", "", "clock_source = 'gpsdo'", 1, 1e6, "external"),
            ("uhd", "no_clock=1", "", 1, 1e6, "can only receive"),
            ("lime", "", "time_source = 'external'", 1, 1e6, "offers no choice"),
            ("lime", "", "", 1, 80e6, "the sample rate 80000000 is refused"),
            ("lime", "", "", 1, 1e6, "no port is selected"),
        ] {
            let request = Request { sample_rate_hz, ..request(channels, channels) };
            assert_refused(
                open(&settings(&device(mode, options), changes), Some(&shipped("generic")), &request),
                words,
            );
        }
        let twice = format!("rx_devices = {:?}", [device("uhd", ""), device("uhd", "serial=0")]);
        assert_refused(open_device("", &twice, 0, 2), "twice");
    });
}

#[test]
fn a_missing_radio_or_reference_is_a_failure() {
    isolated(|| {
        for (device, changes, words) in [
            ("driver=absent", "", "cannot open the radio `driver=absent`"),
            ("driver=thptest,no_images=1", "", "uhd_images_downloader"),
            ("driver=thptest,no_reference=1", "clock_source = 'external'", "reference clock did not lock"),
        ] {
            let error = open_device(device, changes, 1, 1).err();
            assert!(matches!(&error, Some(Error::Failed(message)) if message.contains(words)), "{error:?}");
        }
    });
}

#[test]
fn settings_are_read_back_from_the_radio() {
    isolated(|| {
        let changes =
            "tx_gain_db = 20.4\nlo_offset_hz = 1e6\nclock_source = 'external'\ntime_source = 'external'";
        let usrp = open_device(&device("uhd", ""), changes, 1, 2).unwrap();
        assert_eq!(
            [usrp.tx_read_back[0].to_string(), usrp.rx_read_back[0].to_string()],
            [
                "B210 (profile b210) at 2450 MHz, 1 MS/s, filter 3 MHz, TX/RX at 20 dB",
                "B210 (profile b210) at 2450 MHz, 1 MS/s, filter 3 MHz, RX2 at 38 dB, RX2 at 38 dB"
            ]
        );
        for (changes, ports) in [("frequency_hz = 915e6", ["BAND2", "LNAW"]), ("", ["BAND1", "LNAH"])] {
            let mini = open_device(&device("limesdr-mini", ""), changes, 1, 1).unwrap();
            assert_eq!([&mini.tx_read_back[0].ports[0], &mini.rx_read_back[0].ports[0]], ports);
        }
        for (changes, port) in [("", "Band2"), ("tx_port = 'BAND1'", "Band1")] {
            assert_eq!(
                open_device(&device("limesuiteng", ""), changes, 1, 1).unwrap().tx_read_back[0].ports,
                [port]
            );
        }
    });
}

#[test]
fn radios_are_listed_and_probed() {
    isolated(|| {
        let listed = list("").unwrap();
        assert_eq!(
            listed.iter().map(|radio| &radio.args).collect::<Vec<_>>(),
            ["driver=thptest,product=B210,serial=0,type=b200"]
        );
        assert_eq!(probe(&listed[0].args).unwrap()[0].hardware, "B210");
        assert_eq!(list("driver=absent").unwrap(), []);
        let mini = probe("mode=limesdr-mini").unwrap()[0].to_string();
        assert!(mini.contains("profile limesdr-mini") && mini.contains("gatewareVersion"), "{mini}");
        assert!(
            mini.contains("TX 0: ports NONE BAND1 BAND2; gain -12 to 64 dB") && !mini.contains("TX 1"),
            "{mini}"
        );
    });
}

#[test]
fn what_a_driver_says_goes_to_standard_error() {
    let printed =
        isolated(|| drop(open_device(&device("lime", "chatter=1,calibration_fails=1"), "", 1, 1).unwrap()));
    let Some([out, err]) = printed else { return };
    // The module says it for each of the two streams.
    assert_eq!(err.matches("driver: thptest chatter from the log").count(), 1, "{err}");
    assert!(err.contains("TX calibration failed") && err.contains("MCU error 5"), "{err}");
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        assert!(
            err.contains("from printf") && err.contains("from cout") && !out.contains("chatter"),
            "{out}"
        );
    }
}

#[test]
fn a_sound_set_up_draws_no_warning() {
    let printed = isolated(|| {
        for (mode, changes, channels, sample_rate_hz) in [
            // UHD's own choice of master clock would leave no room for the offset.
            ("b210", "lo_offset_hz = 2e6", 2, 10e6),
            ("b200", "lo_offset_hz = -3e6", 1, 20e6),
            ("b210", "frequency_hz = 6e9\nlo_offset_hz = 2e6", 2, 1e6),
            ("n310", "lo_offset_hz = 2e6", 4, 1.92e6),
            ("x410", "", 4, 1.92e6),
            // The channel that is not in use has no port, and cannot be calibrated.
            ("lime", "channels = [1]", 1, 2e6),
            ("lime", "lo_offset_hz = -2e6\nclock_source = 'internal'", 2, 2e6),
            ("limesuiteng", "lo_offset_hz = -2e6", 1, 2e6),
        ] {
            let request = Request { sample_rate_hz, ..request(channels, channels) };
            let settings = settings(&device(mode, ""), changes);
            let opened = open(&settings, None, &request).unwrap();
            assert_eq!(Some(opened.rx_read_back[0].frequency_hz), settings.frequency_hz, "{mode}");
        }
    });
    assert!(
        printed.as_ref().is_none_or(|[_, err]| !err.contains("WARN") && !err.contains("ERROR")),
        "{printed:?}"
    );
}
