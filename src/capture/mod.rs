//! IQ recordings (SigMF, raw files and WAV), and the tables and arrays exported from them.
//!
//! [`Reader`] streams any of them as complex samples with a full scale of ±1; [`Writer`] writes SigMF.

mod claims;
mod dataset;
pub(crate) mod formats;
mod open;
mod output;
mod reader;
mod recording;
mod resample;
mod sigmf;
mod source;

pub(crate) use claims::Claims;
pub(crate) use formats::csv::CsvWriter;
pub use formats::datatype::Format;
pub(crate) use formats::measured::load_measured;
pub(crate) use formats::npy::{NpyArray, NpyWriter};
pub(crate) use formats::pcap::PcapWriter;
pub(crate) use output::create_file;
pub use reader::{Chunk, ReadOptions, Reader};
pub use sigmf::annotations::Annotation;
pub use sigmf::metadata::Metadata;
pub use sigmf::writer::{WriteOptions, Writer, Written};

/// Most channels in one recording.
pub(crate) const MAX_CHANNELS: usize = 64;

/// What is wrong with a file, in words. The caller adds which file it is.
type Parsed<T> = Result<T, String>;

type Bytes = Box<dyn std::io::Read + Send>;

/// Flaws that reading went on from, each logged once.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Vec<String>);

impl Warnings {
    fn add(&mut self, warning: String) {
        if !self.0.contains(&warning) {
            tracing::warn!("{warning}");
            self.0.push(warning);
        }
    }
}

/// `name` without `suffix`, in any letter case.
fn strip_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    end.eq_ignore_ascii_case(suffix).then_some(stem)
}
