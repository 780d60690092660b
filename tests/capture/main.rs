//! Recordings, through the public interface.

mod archives;
mod interop;
#[path = "../common/outside.rs"]
mod outside;
mod programs;
mod reading;
mod writing;

use rand::{RngExt, SeedableRng};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use thp_sdr::capture::{ReadOptions, Reader};
use thp_sdr::{Error, Sample};

/// A temporary folder.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

/// All that a reader delivers.
#[derive(Debug, PartialEq)]
struct Content {
    channels: Vec<Vec<Sample>>,
    /// Stream positions without a gap.
    runs: Vec<Range<u64>>,
}

fn drain(mut reader: Reader) -> thp_sdr::Result<Content> {
    let mut buffers = vec![[Sample::ZERO; 777]; reader.channels()];
    let mut slices: Vec<_> = buffers.iter_mut().map(|buffer| &mut buffer[..]).collect();
    let mut content = Content { channels: vec![Vec::new(); reader.channels()], runs: Vec::new() };
    while let Some(chunk) = reader.read(&mut slices)? {
        content.channels.iter_mut().zip(&slices).for_each(|(all, slice)| all.extend(&slice[..chunk.count]));
        let run = chunk.stream_position..chunk.stream_position + chunk.count as u64;
        match content.runs.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => content.runs.push(run),
        }
    }
    Ok(content)
}

fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

fn read(path: &Path, change: impl FnOnce(&mut ReadOptions)) -> Content {
    drain(Reader::open(path, &options(change)).unwrap()).unwrap()
}

/// Asserts that a file is refused as bad input, in words that include `cause`.
#[track_caller]
fn assert_refused(path: &Path, change: impl FnOnce(&mut ReadOptions), cause: &str) {
    match Reader::open(path, &options(change)).and_then(drain) {
        Err(Error::Invalid(message)) => assert!(message.contains(cause), "{message:?} lacks {cause:?}"),
        other => panic!("expected a refusal for {cause:?}, not {:?}", other.map(|content| content.runs)),
    }
}

/// Metadata for ci8 at 1 MS/s, with further members of `global`, each after a comma.
fn meta(global: &str, captures: &str) -> String {
    format!(
        "{{\"global\": {{\"core:datatype\": \"ci8\", \"core:sample_rate\": 1e6{global}}},\n\
         \"captures\": [{captures}],\n\"annotations\": []}}"
    )
}

/// The samples that these ci8 values stand for.
fn ci8(values: &[u8]) -> Vec<Sample> {
    values
        .chunks(2)
        .map(|pair| Sample::new(f32::from(pair[0] as i8), f32::from(pair[1] as i8)) / 128.0)
        .collect()
}

fn noise(count: usize, seed: u64) -> Vec<Sample> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| Sample::new(rng.random_range(-0.99..0.99), rng.random_range(-0.99..0.99))).collect()
}

fn cf32_bytes(samples: &[Sample]) -> Vec<u8> {
    samples.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes).collect()
}

fn worst_error(found: &[Sample], expected: &[Sample]) -> f32 {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).map(|(a, b)| (a - b).norm()).max_by(f32::total_cmp).unwrap()
}
