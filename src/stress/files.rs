//! Targets for files: flowgraphs, hardware profiles, SigMF metadata and WAV.

use super::input::Input;
use crate::capture::{Metadata, ReadOptions, Reader};
use crate::flowgraph::{Flowgraph, parse_profile};
use crate::pipeline::Role;
use crate::{Result, Sample, text};
use std::io::Cursor;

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
    let _ = (metadata.start_time(), metadata.flowgraph().map(Flowgraph::parse));
    let data = Cursor::new(Vec::from_iter(input.iter().copied().cycle().take(DATA_BYTES)));
    let _ = read_all(Reader::from_sigmf(metadata, data, DATA_BYTES as u64, &options(input)));
}

/// Reads the bytes as a WAV file, or else as raw samples.
pub fn wav(input: &[u8]) {
    let _ = read_all(Reader::from_reader(Cursor::new(input.to_vec()), &options(input)));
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

/// Reading must end, and time must never go back.
fn read_all(reader: Result<Reader>) -> Result<()> {
    let (mut reader, mut time) = (reader?, 0);
    let mut channels = vec![[Sample::ZERO; 100]; reader.channels()];
    while let Some(chunk) = reader.read(&mut Vec::from_iter(channels.iter_mut().map(|room| &mut room[..])))? {
        assert!(chunk.count > 0 && chunk.stream_position >= time, "{chunk:?} after {time}");
        time = chunk.stream_position + chunk.count as u64;
    }
    Ok(())
}
