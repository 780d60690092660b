//! IQ recordings (SigMF, raw files and other programs' formats), and the tables and arrays exported from them.
//!
//! [`Reader`] streams any of them as complex samples with a full scale of ±1; [`Writer`] writes SigMF.

mod archive;
mod captures;
mod claims;
mod compression;
mod content;
mod dataset;
mod excerpt;
mod file_name;
pub(crate) mod formats;
mod framing;
mod kind;
mod open;
mod output;
mod picker;
mod provenance;
mod reader;
mod recording;
mod resample;
mod shared_file;
mod sigmf;
mod source;

pub(crate) use claims::{Claims, Receipt};
pub(crate) use excerpt::Excerpt;
#[cfg(any(test, fuzzing))]
pub(crate) use file_name::FileName;
pub(crate) use formats::csv::{CsvWriter, table_text};
pub use formats::datatype::Format;
pub(crate) use formats::measured::load_measured;
pub(crate) use formats::npy::{NpyArray, NpyWriter};
pub(crate) use formats::npz::NpzWriter;
pub(crate) use formats::pcap::{PcapWriter, Radiotap};
pub(crate) use output::{check_writable, create_file, write_whole};
pub(crate) use picker::{Picker, Place};
pub use reader::{Chunk, ReadOptions, Reader};
pub use sigmf::annotations::Annotation;
pub use sigmf::metadata::Metadata;
pub use sigmf::writer::{WriteOptions, Writer, Written};

/// Most channels in one recording.
pub(crate) const MAX_CHANNELS: usize = 64;

/// What is wrong with a file, in words. The caller adds which file it is.
type Parsed<T> = Result<T, String>;

type Bytes = Box<dyn ByteSource>;

trait ByteSource: std::io::Read + Send + std::any::Any {}
impl<T: std::io::Read + Send + 'static> ByteSource for T {}

/// Flaws that reading went on from, each logged once.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Vec<String>);

impl Warnings {
    /// A file can be made to have any number of flaws.
    const MOST: usize = 100;

    fn add(&mut self, warning: String) {
        if self.0.len() < Self::MOST && !self.0.contains(&warning) {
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
