//! Targets for files: flowgraphs, hardware profiles, recordings, channel estimates and sweep results.

use super::input::Input;
use crate::capture::formats::measured::to_measured;
use crate::capture::{FileName, Metadata, NpyArray, ReadOptions, Reader};
use crate::channel::{Setup, Stream};
use crate::dsp::{Antennas, Numerology};
use crate::experiment::sweep::{merge, results};
use crate::flowgraph::{Flowgraph, parse_profile};
use crate::pipeline::Role;
use crate::view::plot::error_rates;
use crate::{Result, Sample, text};
use std::io::Cursor;
use std::path::Path;

/// Reads the bytes as a hardware profile and as a flowgraph, which must survive being written out.
/// It opens no file, socket or radio that the text names.
pub fn flowgraph(input: &[u8]) {
    let Ok(text) = text::read_toml(input, 1 << 20) else { return };
    let _ = parse_profile(&text);
    let Ok(mut flowgraph) = Flowgraph::parse(&text) else { return };
    if let Ok(written) = flowgraph.to_toml() {
        if !written.contains("measured =") {
            let _ = flowgraph.experiments();
        }
        // As text, because NaN is unlike itself.
        assert_eq!(Flowgraph::parse(&written).and_then(|again| again.to_toml()), Ok(written));
    }
    flowgraph.radio.hardware = None;
    let Ok(plan) = flowgraph.plan() else { return };
    for role in [Role::Loopback, Role::Tx, Role::Rx] {
        let _ = plan.check(role);
    }
}

/// Reads the bytes as metadata, and then a dataset through it.
pub fn sigmf(input: &[u8]) {
    const DATA_BYTES: usize = 1000;
    let Ok(metadata) = Metadata::from_reader(input) else { return };
    let _ = metadata.flowgraph().map(Flowgraph::parse);
    let data = Cursor::new(Vec::from_iter(input.iter().copied().cycle().take(DATA_BYTES)));
    let _ = read_all(Reader::from_sigmf(metadata, data, DATA_BYTES as u64, &options(input)));
}

/// Reads the bytes as a recording of whatever kind they start as, and as the name of one.
pub fn recording(input: &[u8]) {
    FileName::read(&String::from_utf8_lossy(input));
    let _ = read_all(Reader::from_reader(Cursor::new(input.to_vec()), &options(input)));
}

/// Reads the bytes as channel estimates. If they are taken, a link over them gets finite samples.
pub fn npy(input: &[u8]) {
    let Ok(array) = NpyArray::parse(input) else { return };
    let (numerology, antennas) = (&Numerology::default(), Antennas { tx: 1, rx: 1, users: 1 });
    let Ok(measured) = to_measured(array, Path::new("input"), 1e-5) else { return };
    if measured.check(numerology, antennas).is_ok() {
        let setup = Setup {
            settings: &Default::default(),
            measured: Some(&measured),
            numerology,
            antennas,
            tx_power: 1.0,
            seed: 1,
        };
        let mut stream = Stream::new(setup, 0);
        for _ in 0..4 {
            stream.input().for_each(|room| room.fill(Sample::ONE));
            stream.run();
            assert!(stream.output()[0].iter().all(|sample| sample.is_finite()));
        }
    }
}

/// Reads the bytes as the results of a sweep, then merges and plots them.
pub fn results(input: &[u8]) {
    let Ok(lines) = results::parse(&String::from_utf8_lossy(input)) else { return };
    let Ok(points) = merge(&lines, input.len().is_multiple_of(2)) else { return };
    assert!(points.iter().all(|point| [0.0, point.ci_low, point.ber, point.ci_high, 1.0].is_sorted()));
    assert!(!error_rates("", &points).unwrap().is_empty());
}

/// Chosen by the length, which leaves the bytes to be a real file's.
fn options(input: &[u8]) -> ReadOptions {
    let is_on = |bit: usize| input.len() >> bit & 1 == 1;
    let formats = ["cf32", "cf64", "cs16", "cs8", "cu8"];
    ReadOptions {
        format: Input(input).pick(&formats).parse().ok().filter(|_| is_on(0)),
        sample_rate_hz: is_on(0).then_some(10e6),
        resample_to_hz: is_on(1).then_some(20e6),
        frequency_shift_hz: if is_on(2) { 1e3 } else { 0.0 },
        real_as_iq: is_on(3),
        swap_iq: is_on(3),
        ..ReadOptions::default()
    }
}

/// Time must never go back.
fn read_all(reader: Result<Reader>) -> Result<()> {
    let (mut reader, mut time) = (reader?, 0);
    let _ = (reader.start(), reader.capture_at(u64::MAX));
    let mut channels = vec![[Sample::ZERO; 100]; reader.channels()];
    while let Some(chunk) = reader.read(&mut Vec::from_iter(channels.iter_mut().map(|room| &mut room[..])))? {
        assert!(chunk.count > 0 && chunk.stream_position >= time, "{chunk:?} after {time}");
        time = chunk.stream_position + chunk.count as u64;
        // A few compressed bytes may stand for millions of samples.
        if chunk.file_position > 100_000 {
            break;
        }
    }
    Ok(())
}
