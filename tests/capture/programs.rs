//! Files as other programs save them.

use super::*;
use std::io::Cursor;

fn at_1_mhz(options: &mut ReadOptions) {
    options.sample_rate_hz = Some(1e6);
}

/// A small file of each kind, which the fuzzer starts from too.
fn seed(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds/recordings").join(name)
}

/// The seeds hold the samples n·(1 − j/2)/128 for n from 0.
fn ramp(count: usize) -> Vec<Sample> {
    (0..count).map(|n| Sample::new(1.0, -0.5) * n as f32 / 128.0).collect()
}

/// The warnings of a reader that has been read to its end, and how many samples it gave.
fn warnings(reader: thp_sdr::Result<Reader>) -> (String, usize) {
    let (mut reader, mut count) = (reader.unwrap(), 0);
    while let Some(chunk) = reader.read(&mut [&mut [Sample::ZERO; 100]]).unwrap() {
        count += chunk.count;
    }
    (reader.warnings().join("\n"), count)
}

#[test]
fn what_numpy_scipy_and_python_save_reads_alike_from_a_file_and_from_a_pipe() {
    let folder = Folder::new();
    if !outside::python("scipy", "programs.py", "save", &folder.path("")) {
        return;
    }
    let expected: Vec<Sample> = bytemuck::pod_collect_to_vec(&fs::read(folder.path("expected")).unwrap());
    let expected: Vec<_> = expected.chunks(5000).collect();
    let names: Vec<_> = folder.names().into_iter().filter(|name| name.starts_with(['1', '2'])).collect();
    assert!(names.len() > 45);
    for name in names {
        let (path, expected) = (folder.path(&name), &expected[..name[..1].parse().unwrap()]);
        assert!(read(&path, at_1_mhz).channels == expected, "{name}");
        if ![".npz", ".zip", ".coco"].iter().any(|archive| name.ends_with(archive)) {
            let format = name.contains("cf32").then_some(thp_sdr::capture::Format::CF32);
            let options = options(|o| (o.sample_rate_hz, o.format) = (Some(1e6), format));
            let piped = Reader::from_reader(Cursor::new(fs::read(path).unwrap()), &options);
            assert!(piped.and_then(drain).unwrap().channels == expected, "{name} from a pipe");
        }
    }
    for name in ["2-named.npz", "1-column-v7.mat", "1-struct.mat"] {
        assert_eq!(
            Reader::open(folder.path(name), &options(|_| {})).unwrap().sample_rate_hz(),
            1e6,
            "{name}"
        );
    }
    assert_refused(&folder.path("several.mat"), |_| {}, r#"--recording: ["before", "after"]"#);
    let chosen =
        Reader::open(folder.path("several.mat"), &options(|o| o.recording = Some("after".into()))).unwrap();
    assert_eq!((chosen.sample_rate_hz(), chosen.frequency_hz()), (5e6, Some(2.412e9)));
    assert!(drain(chosen).unwrap().channels == expected[..1]);
    assert_refused(&folder.path("real.npy"), at_1_mhz, "--real-as-iq");
    let paired = read(&folder.path("real.npy"), |o| (o.sample_rate_hz, o.real_as_iq) = (Some(1e6), true));
    assert!(paired.channels == expected[..1]);

    for name in [
        "1-complex64.npy",
        "2-rows.npy",
        "1-column.mat",
        "1-column-v7.mat",
        "1-raw.cf32.gz",
        "1-raw.cf32.bz2",
    ] {
        let whole = fs::read(folder.path(name)).unwrap();
        assert_refused(&folder.file(name, &whole[..whole.len() * 3 / 4]), at_1_mhz, "");
    }
}

/// GNU Radio 3.10 wrote these, with 20 samples to a segment. At sample 50 the radio's time jumps
/// ahead by 1000 samples, and it retunes.
#[test]
fn gnu_radios_headers_give_the_rate_the_frequency_and_the_gaps() {
    for name in ["inline.dat", "detached.dat", "detached.dat.hdr"] {
        let reader = Reader::open(seed(name), &options(|_| {})).unwrap();
        assert_eq!((reader.sample_rate_hz(), reader.frequency_hz()), (1e6, Some(2.412e9)), "{name}");
        let expected = Content { channels: vec![ramp(100)], runs: vec![0..50, 1050..1100] };
        assert_eq!(drain(reader).unwrap(), expected, "{name}");
    }
    let whole = fs::read(seed("inline.dat")).unwrap();
    let cut = Cursor::new(whole[..whole.len() - 40].to_vec());
    let (said, count) = warnings(Reader::from_reader(cut, &options(|_| {})));
    assert!(count == 95 && said.contains("cut short"), "{count}: {said}");
}

#[test]
fn sdrangel_has_two_sample_sizes() {
    let folder = Folder::new();
    for (bits, values) in [
        (16_u32, [0x4000_i16, -0x2000].map(i16::to_le_bytes).concat()),
        (24, [0x40_0000, -0x20_0000].map(i32::to_le_bytes).concat()),
    ] {
        let fields: [&[u8]; 5] = [
            &2_000_000_u32.to_le_bytes(),
            &5_180_000_000_u64.to_le_bytes(),
            &[0; 8],
            &bits.to_le_bytes(),
            &[0; 4],
        ];
        let header = fields.concat();
        let path =
            folder.file("a.bin", [&header[..], &crc32fast::hash(&header).to_le_bytes(), &values].concat());
        let reader = Reader::open(path, &options(|_| {})).unwrap();
        assert_eq!((reader.sample_rate_hz(), reader.frequency_hz()), (2e6, Some(5.18e9)));
        assert_eq!(drain(reader).unwrap().channels, [[Sample::new(0.5, -0.25)]]);
    }
}

#[test]
fn zstd_is_read_over_all_its_frames_and_checked() {
    let (folder, frame) = (Folder::new(), fs::read(seed("raw.cf32.zst")).unwrap());
    assert_eq!(read(&folder.file("a.cf32.zst", frame.repeat(2)), at_1_mhz).channels, [ramp(100).repeat(2)]);
    let mut damaged = frame;
    *damaged.last_mut().unwrap() ^= 1;
    assert_refused(&folder.file("a.cf32.zst", damaged), at_1_mhz, "checksum");
}

#[test]
fn names_and_side_files_tell_what_a_raw_file_cannot() {
    let (folder, sample) = (Folder::new(), Sample::new(0.5, -0.25));
    folder.file("BBD_0001.TXT", "sample_rate=2000000\r\ncenter_frequency=915000000\r\n");
    for (name, bytes) in [
        ("gqrx_20240305_120000_915000000_2000000_fc.raw", &cf32_bytes(&[sample])[..]),
        ("HackRF-20240305_120000-915MHz-2MSps-2MHz.complex16s", &[0x40, 0xE0]),
        ("bladerf_915MHz_2Msps.sc16q11", &[0, 4, 0, 0xFE]),
        ("BBD_0001.C16", &[0, 0x40, 0, 0xE0]),
    ] {
        let reader = Reader::open(folder.file(name, bytes), &options(|_| {})).unwrap();
        assert_eq!((reader.sample_rate_hz(), reader.frequency_hz()), (2e6, Some(915e6)), "{name}");
        assert_eq!(drain(reader).unwrap().channels, [[sample]], "{name}");
    }
}

#[test]
fn a_header_is_never_read_as_samples() {
    let folder = Folder::new();
    let as_cf32 = |o: &mut ReadOptions| (o.sample_rate_hz, o.format) = (Some(1e6), "cf32".parse().ok());
    for name in ["array.npy", "array.mat", "columns.csv", "inline.dat", "raw.cf32.zst"] {
        let path = folder.file("a.cs16", fs::read(seed(name)).unwrap());
        assert_eq!(read(&path, as_cf32).channels, [ramp(100)], "{name}");
    }
    for (start, cause) in [
        (&b"MATLAB 7.3 MAT-file"[..], "-v7"),
        (b"\x89HDF\r\n\x1A\n", "HDF5"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"<html>\n<p>Not found</p>\n", "no columns of numbers"),
        (b"1, 2\n3, 4\nfive, 6\n", "line 3"),
    ] {
        assert_refused(&folder.file("a.cf32", start), as_cf32, cause);
    }
}

#[test]
fn an_unknown_format_is_asked_for_with_a_hint() {
    let (folder, samples) = (Folder::new(), noise(2000, 1));
    let values = || samples.iter().flat_map(|sample| [sample.re, sample.im]).map(|value| 0.2 * value);
    for (format, bytes) in [
        ("cf32", cf32_bytes(&samples)),
        ("cf64", values().flat_map(|value| (f64::from(value) / 3.0).to_le_bytes()).collect()),
        ("cs16", values().flat_map(|value| ((value * 32768.0) as i16).to_le_bytes()).collect()),
        ("cs8", values().map(|value| (value * 128.0) as i8 as u8).collect()),
        ("cu8", values().map(|value| (value * 128.0 + 128.0) as u8).collect()),
    ] {
        assert_refused(&folder.file("usrp_samples.dat", bytes), at_1_mhz, &format!("look like {format}"));
    }
}

#[test]
fn a_wrong_wav_length_is_said_from_a_pipe_as_from_a_file() {
    let folder = Folder::new();
    for stated_bytes in [40, 4000] {
        let file = reading::wav(1, 2, 16, stated_bytes, &[0x80; 400]);
        let piped = Reader::from_reader(Cursor::new(file.clone()), &options(|_| {}));
        for (said, count) in [Reader::open(folder.file("a.wav", file), &options(|_| {})), piped].map(warnings)
        {
            assert!(count == 100 && !said.is_empty(), "{stated_bytes}: {count}");
        }
    }
}

#[test]
fn a_fault_in_optional_metadata_is_said_and_never_blocks_the_samples() {
    let (folder, clean) = (Folder::new(), meta("", ""));
    folder.file("a.sigmf-data", [1, 2, 3, 4]);
    let annotated =
        |list: &str| clean.replace("\"annotations\": []", &format!("\"annotations\": {list}")).into_bytes();
    let latin_1 = meta(r#", "core:author": "Ren?""#, "")
        .bytes()
        .map(|byte| if byte == b'?' { 0xE9 } else { byte })
        .collect();
    for (text, warning) in [
        (annotated(r#"[{"core:sample_start": 0, "lab:snr_db": -Infinity}, 7,]"#), ""),
        (annotated(r#"{"core:sample_start": 0}"#), ""),
        (latin_1, ""),
        (annotated(r#"[{"core:sample_start": 1, "core:sample_count": 9}]"#), "cut short: it has 2 samples"),
        (annotated(r#"[{"core:sample_start": 'x'}]"#), "not JSON"),
        (clean[..clean.len() - 3].into(), "cut short"),
        (meta("", r#"{"core:frequency": "channel 6"}"#).into(), "core:frequency"),
        (meta("", r#"{"core:datetime": "05/03/2024"}"#).into(), "core:datetime"),
        (meta("", r#"{"core:global_index": 1e30}"#).into(), "core:global_index"),
        (meta(r#", "core:dataset": "renamed.bin""#, "").into(), "renamed.bin"),
    ] {
        let (said, count) = warnings(Reader::open(folder.file("a.sigmf-meta", text), &options(|_| {})));
        assert!(
            count == 2 && said.contains(warning) && said.is_empty() == warning.is_empty(),
            "{warning}: {said}"
        );
    }
}

#[test]
fn flags_override_any_header_with_a_warning() {
    let folder = Folder::new();
    folder.file("a.sigmf-data", [1, 2, 3, 4]);
    let flags =
        options(|o| (o.format, o.sample_rate_hz, o.channels) = ("cs8".parse().ok(), Some(1e6), Some(1)));
    for (name, content, warning) in [
        ("a.sigmf-meta", meta("", "").replace("ci8", "rf64_le").into_bytes(), "--format ci8"),
        ("a.sigmf-meta", meta("", "").replace("ci8", "bytes").into(), "--format"),
        ("a.sigmf-meta", meta("", "").replace("1e6", "\"fast\"").into(), "--sample-rate"),
        ("a.sigmf-meta", meta(r#", "core:num_channels": 0"#, "").into(), "--channels 1"),
        ("a.sigmf-meta", "\0\0\0".into(), "flags alone"),
        ("a.wav", reading::wav(1, 1, 16, 4, &[1, 2, 3, 4]), "--format ci8"),
        ("a.cf32", vec![1, 2, 3, 4], "--format ci8"),
    ] {
        let reader = Reader::open(folder.file(name, content), &flags).unwrap();
        assert!(reader.warnings().concat().contains(warning), "{warning}: {:?}", reader.warnings());
        assert_eq!(drain(reader).unwrap().channels, [ci8(&[1, 2, 3, 4])]);
    }
}

#[test]
fn a_compressed_stream_that_never_ends_is_refused_at_its_limit() {
    use std::io::Write;
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    gzip.write_all(&vec![0; 4 << 20]).unwrap();
    let options = options(|o| (o.sample_rate_hz, o.format) = (Some(1e6), "cf32".parse().ok()));
    let mut reader = Reader::from_reader(Cursor::new(gzip.finish().unwrap().repeat(100)), &options).unwrap();
    let mut room = vec![Sample::ZERO; 1 << 16];
    let error = std::iter::from_fn(|| reader.read(&mut [&mut room]).transpose()).find_map(Result::err);
    assert!(error.unwrap().to_string().contains("200 times its size"));
}
