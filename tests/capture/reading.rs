//! Raw files, WAV and SigMF as people bring them.

use super::*;
use proptest::prelude::*;
use std::f64::consts::TAU;
use std::io::Read;
use thp_sdr::capture::Metadata;

const DATA: [u8; 8] = [1, 2, 3, 4, 5, 6, 128, 127];

fn at_1_mhz(options: &mut ReadOptions) {
    options.sample_rate_hz = Some(1e6);
}

fn recording(folder: &Folder, meta: impl AsRef<[u8]>) -> PathBuf {
    folder.file("a.sigmf-data", DATA);
    folder.file("a.sigmf-meta", meta)
}

pub fn wav(tag: u16, channels: u16, bits: u16, data_size: u32, rest: &[u8]) -> Vec<u8> {
    let mut file = b"RIFF\0\0\0\0WAVEodd \x01\0\0\0x\0fmt \x10\0\0\0".to_vec();
    file.extend([tag, channels, 48_000, 0, 0, 0, 0, bits].map(u16::to_le_bytes).as_flattened());
    [&file, &b"data"[..], &data_size.to_le_bytes(), rest].concat()
}

fn tone(turns_per_sample: f64, times: impl Iterator<Item = u64>) -> Vec<Sample> {
    let phases = times.map(|time| TAU * turns_per_sample * time as f64);
    phases.map(|phase| Sample::new(phase.cos() as f32, phase.sin() as f32)).collect()
}

#[test]
fn raw_files_are_known_by_their_extension() {
    let (folder, sample) = (Folder::new(), Sample::new(0.5, -0.25));
    let cases: [(&[&str], &[u8], Sample); 5] = [
        (&["cf32", "CFILE", "fc32"], &cf32_bytes(&[sample]), sample),
        (&["cf64", "Fc64"], &[0.5_f64, -0.25].map(f64::to_le_bytes).concat(), sample),
        (&["cs16", "SC16"], &[0, 0x40, 0, 0xE0], sample),
        (&["cs8", "sc8"], &[0x40, 0xE0], sample),
        (&["cu8", "CU8"], &[255, 0], Sample::new(127.5, -127.5) / 128.0),
    ];
    for (extensions, bytes, expected) in cases {
        for extension in extensions {
            let path = folder.file(&format!("a.{extension}"), bytes.repeat(40_000));
            assert!(read(&path, at_1_mhz).channels == [[expected; 40_000]], "{extension}");
        }
    }
}

#[test]
fn what_cannot_be_known_is_asked_for_by_name() {
    let folder = Folder::new();
    assert_refused(&folder.file("a.cs8", DATA), |_| {}, "--sample-rate");
    assert_refused(&folder.file("usrp_samples.dat", DATA), at_1_mhz, "--format");
    assert_refused(&folder.file("lone.sigmf-data", DATA), at_1_mhz, ".sigmf-meta file is missing");
    assert_refused(&folder.file("alone.sigmf-meta", meta("", "")), |_| {}, "metadata only");
    assert_refused(&folder.path("a.cs8"), |o| o.sample_rate_hz = Some(f64::NAN), "impossible");
    let given = read(&folder.path("usrp_samples.dat"), |o| {
        (o.sample_rate_hz, o.format, o.channels) = (Some(1e6), "cs8".parse().ok(), Some(2));
    });
    assert_eq!(given.channels, [ci8(&[1, 2, 5, 6]), ci8(&[3, 4, 128, 127])]);
}

#[test]
fn a_pipe_may_deliver_any_pieces_and_end_inside_a_sample() {
    struct Trickle(std::io::Cursor<Vec<u8>>);
    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.by_ref().take(13).read(buffer)
        }
    }
    let samples = noise(1000, 1);
    let pipe = Trickle(std::io::Cursor::new([cf32_bytes(&samples), vec![0; 3]].concat()));
    let options = options(|o| (o.sample_rate_hz, o.format) = (Some(1e6), "cf32".parse().ok()));
    assert_eq!(drain(Reader::from_reader(pipe, &options).unwrap()).unwrap().channels, [samples]);
}

#[test]
fn wav_is_read_by_its_chunks_even_with_a_wrong_length() {
    let (folder, expected) = (Folder::new(), [[Sample::new(0.5, -0.25); 2]]);
    let pcm = [0, 0x40, 0, 0xE0].repeat(2);
    for file in [
        wav(1, 2, 8, 4, &[192, 96, 192, 96]),
        wav(1, 2, 24, 12, &[0, 0, 0x40, 0, 0, 0xE0].repeat(2)),
        wav(3, 2, 32, 16, &cf32_bytes(&expected[0])),
        wav(1, 2, 16, 8, &[&pcm[..], b"LIST\x04\0\0\0INFO"].concat()),
        wav(1, 2, 16, 0, &pcm),
        wav(1, 2, 16, 4, &pcm),
        wav(1, 2, 16, u32::MAX, &pcm),
    ] {
        let reader = Reader::open(folder.file("a.WAV", file), &ReadOptions::default()).unwrap();
        assert_eq!(reader.sample_rate_hz(), 48e3);
        assert_eq!(drain(reader).unwrap().channels, expected);
    }
    assert_refused(&folder.file("a.wav", wav(1, 1, 16, 8, &pcm)), |_| {}, "real-valued");
    assert_refused(&folder.file("a.wav", wav(85, 2, 16, 8, &pcm)), |_| {}, "not plain PCM");
}

#[test]
fn sigmf_opens_by_any_of_its_names() {
    let folder = Folder::new();
    folder.file("run.2.sigmf-meta", meta(r#", "thp:flowgraph": "qam = 16\n""#, ""));
    folder.file("run.2.SIGMF-DATA", DATA);
    for name in ["run.2", "run.2.", "run.2.sigmf-", "run.2.sigmf-meta", "run.2.SIGMF-DATA"] {
        let reader = Reader::open(folder.path(name), &ReadOptions::default()).unwrap();
        assert_eq!((reader.metadata().flowgraph(), reader.length()), (Some("qam = 16\n"), Some(4)));
        assert_eq!(drain(reader).unwrap().channels, [ci8(&DATA)]);
    }
}

#[test]
fn metadata_as_people_save_it_reads_like_a_clean_file() {
    let (folder, clean) = (Folder::new(), meta("", ""));
    let windows = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let rates =
        ["1000000", "\"1M\"", "\"1e6\"", "\"1000 kHz\""].map(|rate| clean.replace("1e6", rate).into());
    for text in rates.into_iter().chain([utf16, windows.into_bytes(), clean.replace("ci8", " CI8").into()]) {
        let reader = Reader::open(recording(&folder, text), &ReadOptions::default()).unwrap();
        assert_eq!(reader.sample_rate_hz(), 1e6);
        assert_eq!(drain(reader).unwrap().channels, [ci8(&DATA)]);
    }
    assert_refused(&recording(&folder, clean.replace("1e6", "\"1,000\"")), |_| {}, "core:sample_rate");
    assert_refused(&recording(&folder, clean.replace("1e6", "NaN")), |_| {}, "--sample-rate");
    assert_refused(&recording(&folder, &clean[..30]), |_| {}, "cut short");
}

#[test]
fn captures_give_gaps_and_bytes_to_skip() {
    let folder = Folder::new();
    folder.file("b.bin", [9, 9, 9, 1, 2, 3, 4, 9, 5, 6, 9, 9]);
    let captures = r#"{"core:sample_start": 2, "core:global_index": 1.0E+2, "core:header_bytes": 1},
        {"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 50}"#;
    folder.file("b.sigmf-meta", meta(r#", "core:dataset": "b.bin", "core:trailing_bytes": 2"#, captures));
    let expected = Content { channels: vec![ci8(&DATA[..6])], runs: vec![0..2, 100..101] };
    assert_eq!(read(&folder.path("b"), |_| {}), expected);
    assert_eq!(read(&folder.path("b.bin"), |_| {}), expected);
}

#[test]
fn a_gap_in_one_stream_of_a_collection_is_a_gap_in_all() {
    let folder = Folder::new();
    recording(&folder, meta("", ""));
    folder.file("b.sigmf-data", [11, 12, 17, 18]);
    folder.file("b.sigmf-meta", meta("", r#"{"core:sample_start": 1, "core:global_index": 3}"#));
    let streams = r#"{"collection": {"core:streams": [{"name": "a"}, ["b", "hash"]]}}"#;
    let path = folder.file("c.sigmf-collection", streams);
    let channels = vec![ci8(&[1, 2, 128, 127]), ci8(&[11, 12, 17, 18])];
    assert_eq!(read(&path, |_| {}), Content { channels, runs: vec![0..1, 3..4] });
    assert_eq!(read(&path, |o| o.recording = Some("a".into())).channels, [ci8(&DATA)]);
}

#[test]
fn metadata_past_a_limit_is_refused() {
    let folder = Folder::new();
    for (text, cause) in [
        (meta(r#", "core:num_channels": 65"#, ""), "from 1 to 64"),
        (meta(r#", "core:num_channels": 0"#, ""), "from 1 to 64"),
        (meta(&format!(", \"x\": {}", "[".repeat(100_000)), ""), "recursion limit"),
        (meta(&format!(", \"x\": \"{}\"", "a".repeat(3 << 20)), ""), "over the limit"),
        (meta("", &format!("{}{{}}", "{},".repeat(1_000_000))), "limit of 1000000 captures"),
        (meta("", r#"{"core:sample_start": -1}"#), "core:sample_start"),
        (meta(r#", "core:dataset": "../a.sigmf-data""#, ""), "its own folder"),
        (meta("", "").replace("ci8", "ci12"), "core:datatype"),
    ] {
        assert_refused(&recording(&folder, text), |_| {}, cause);
    }
}

#[test]
fn a_long_list_of_annotations_is_counted_but_not_kept() {
    let list = [r#"{"core:sample_start": 0, "core:label": "a frame"}"#; 200_000].join(",");
    let metadata = Metadata::from_reader(format!("{{\"annotations\": [{list}]}}").as_bytes()).unwrap();
    assert_eq!(metadata.annotation_count(), 200_000);
    assert!((1000..25_000).contains(&metadata.annotations().len()));
}

#[test]
fn a_swap_mirrors_the_spectrum_and_a_shift_runs_on_through_a_gap() {
    let (folder, times) = (Folder::new(), (0..3000).chain(1_000_003..1_003_000));
    folder.file("a.sigmf-data", cf32_bytes(&tone(0.1, times.clone())));
    let gap = r#"{"core:sample_start": 3000, "core:global_index": 1000003}"#;
    let path = folder.file("a.sigmf-meta", meta("", gap).replace("ci8", "cf32_le"));
    let found = read(&path, |o| (o.swap_iq, o.frequency_shift_hz) = (true, -12_345.0));
    let expected: Vec<_> = tone(-0.112345, times).iter().map(|sample| sample * Sample::I).collect();
    assert!(worst_error(&found.channels[0], &expected) < 1e-6);
}

#[test]
fn resampling_keeps_the_band_and_rejects_aliases() {
    let folder = Folder::new();
    for (rate_hz, tone_hz, gain) in [
        (25e6, 8.3e6, 1.0),
        (18e6, -8.3e6, 1.0),
        (61.44e6, 1e6, 1.0),
        (200e6, -8.3e6, 1.0),
        (25e6, 11.7e6, 0.0),
        (61.44e6, -25e6, 0.0),
    ] {
        let path = folder.file("a.cf32", cf32_bytes(&tone(tone_hz / rate_hz, 0..(rate_hz / 1e3) as u64)));
        let found = read(&path, |o| (o.sample_rate_hz, o.resample_to_hz) = (Some(rate_hz), Some(20e6)));
        let expected: Vec<_> = tone(tone_hz / 20e6, 200..19_800).iter().map(|sample| sample * gain).collect();
        assert_eq!(found.channels[0].len(), 20_000);
        let error_db = 20.0 * worst_error(&found.channels[0][200..19_800], &expected).log10();
        assert!(error_db < -75.0, "{error_db} dB for {tone_hz} Hz at {rate_hz}");
    }
    let path = recording(&folder, meta("", r#"{"core:sample_start": 2, "core:global_index": 10}"#));
    assert_eq!(read(&path, |o| o.resample_to_hz = Some(3e6)).runs, [0..6, 30..36]);
    assert_refused(&path, |o| o.resample_to_hz = Some(1.0), "factor of 1000");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        failure_persistence: None,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn any_captures_give_every_sample_in_order_of_time(
        captures in prop::collection::vec((0..60_u64, prop_oneof![0..200_u64, Just(1 << 61)]), 0..6),
    ) {
        let list: Vec<_> = captures.iter()
            .map(|(start, index)| format!("{{\"core:sample_start\": {start}, \"core:global_index\": {index}}}"))
            .collect();
        let metadata = Metadata::from_reader(meta("", &list.join(",")).as_bytes()).unwrap();
        let data: Vec<u8> = (0..100).collect();
        let reader = Reader::from_sigmf(metadata, std::io::Cursor::new(data.clone()), 100, &options(|_| {}));
        let content = drain(reader.unwrap()).unwrap();
        prop_assert_eq!(content.channels, [ci8(&data)]);
        prop_assert!(content.runs.is_sorted_by(|a, b| a.end < b.start));
    }

    #[test]
    fn a_damaged_wav_header_is_read_or_refused(at in 0..54_usize, byte: u8, size in 0..100_usize) {
        let mut file = wav(1, 2, 16, 40, &[7; 40]);
        file[at] = byte;
        file.truncate(size);
        match Reader::from_reader(std::io::Cursor::new(file), &options(|_| {})).and_then(drain) {
            Ok(content) => prop_assert!(content.channels[0].len() <= 20),
            Err(error) => prop_assert!(matches!(error, Error::Invalid(_))),
        }
    }
}
