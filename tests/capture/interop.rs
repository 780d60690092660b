//! Files from, and for, other programs.

use super::*;
use std::time::{Duration, SystemTime};
use thp_sdr::capture::{Annotation, Format, Metadata, WriteOptions, Writer};

#[test]
fn python_validates_our_recordings_and_reads_the_same_samples() {
    let (folder, left, right) = (Folder::new(), noise(1000, 1), noise(1000, 2));
    folder.file("expected", [cf32_bytes(&left), cf32_bytes(&right)].concat());
    let mut options = WriteOptions::new(20e6, 2);
    (options.frequency_hz, options.rx_gain_db) = (Some(2.45e9), vec![30.0, 31.5]);
    (options.hardware, options.flowgraph) = (Some("simulated".into()), Some("# µs\nqam = 16\n".into()));
    options.start_time = Some(SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000));
    for (name, format) in [("cf32_le", Format::CF32), ("ci16_le", Format::CI16), ("unfinished", Format::CF32)]
    {
        options.format = format;
        let mut writer = Writer::create(folder.path(name), &options).unwrap();
        writer.write(-500, &[&left[..600], &right[..600]]).unwrap();
        writer.write(1500, &[&left[600..], &right[600..]]).unwrap();
        for (time, label) in [(1600, "second"), (-400, "first")] {
            let mut frame = Annotation::new(time, 100, label);
            (frame.crc_ok, frame.snr_db, frame.cfo_hz) = (Some(true), Some(21.5), Some(f32::NAN));
            writer.annotate(&frame).unwrap();
        }
        if name != "unfinished" {
            writer.finish().unwrap();
        }
    }
    outside::python("sigmf", "recordings.py", "check", folder.0.path());
}

#[test]
fn we_read_what_python_writes() {
    let folder = Folder::new();
    if !outside::python("sigmf", "recordings.py", "write", folder.0.path()) {
        return;
    }
    let expected = |base: &str| {
        let path = folder.path(&format!("{base}.expected"));
        read(&path, |o| (o.format, o.sample_rate_hz) = (Some(Format::CF32), Some(1.0))).channels.concat()
    };
    let names = folder.names();
    let bases: Vec<_> = names.iter().filter_map(|name| name.strip_suffix(".expected")).collect();
    assert_eq!(bases.len(), 14 + 2);
    for base in bases {
        let found = read(&folder.path(base), |o| o.verify_checksum = true).channels.concat();
        assert!(worst_error(&found, &expected(base)) < 2e-7, "{base}");
    }
    for name in ["packed.sigmf", "packed.sigmf.gz", "packed.sigmf.xz", "packed.sigmf.zip", "sound.wav"] {
        assert_eq!(read(&folder.path(name), |o| o.verify_checksum = true).channels, [expected("left")]);
    }
    assert_eq!(read(&folder.path("pair"), |_| {}).channels, [expected("left"), expected("right")]);
}

#[test]
fn published_examples_open_or_say_why_not() {
    let Some(folder) = outside::shared("captures/sigmf") else { return };
    assert_refused(&folder.join("sigmf_logo"), |_| {}, "--real-as-iq");
    let logo = read(&folder.join("sigmf_logo"), |o| (o.real_as_iq, o.verify_checksum) = (true, true));
    let stored = fs::read(folder.join("sigmf_logo.sigmf-data")).unwrap();
    let values = stored.as_chunks().0.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / 32768.0);
    assert!(logo.channels[0].iter().flat_map(|sample| [sample.re, sample.im]).eq(values));
    assert_refused(&folder.join("test1.sigmf-data"), |o| o.verify_checksum = true, "real-valued (ru8)");
    for name in ["example.sigmf-meta", "example2.sigmf-meta"] {
        assert_refused(&folder.join(name), |_| {}, "metadata only");
        assert!(
            Metadata::from_reader(fs::File::open(folder.join(name)).unwrap()).unwrap().annotation_count() > 0
        );
    }
}
