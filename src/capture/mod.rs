//! IQ recordings (SigMF, raw files and WAV), and the tables and arrays exported from them.
//!
//! [`Reader`] streams any of them as complex samples with a full scale of ±1; [`Writer`] writes SigMF.

mod annotations;
mod archive;
mod claims;
mod dataset;
mod encode;
mod format;
pub(crate) mod measured;
mod metadata;
mod npy;
mod open;
mod output;
mod pcap;
mod reader;
mod resample;
mod sidecar;
mod sigmf;
mod source;
mod store;
mod table;
mod wav;
mod writer;

pub use annotations::Annotation;
pub(crate) use claims::Claims;
pub use format::Format;
pub(crate) use measured::load_measured;
pub use metadata::Metadata;
pub(crate) use npy::{NpyArray, NpyWriter};
pub(crate) use output::create_file;
pub(crate) use pcap::PcapWriter;
pub use reader::{Chunk, ReadOptions, Reader};
pub(crate) use table::CsvWriter;
pub use writer::{WriteOptions, Writer, Written};

/// Most channels in one recording.
pub(crate) const MAX_CHANNELS: usize = 64;

/// What is wrong with a file, in words. The caller adds which file it is.
type Parsed<T> = Result<T, String>;

type Bytes = Box<dyn std::io::Read + Send>;

/// Flaws that reading went on from, each logged once.
#[derive(Debug, Default)]
struct Warnings(Vec<String>);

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
