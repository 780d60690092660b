//! A recording in the place of one end of the link: heard by `rx`, or sent by a radio.

use crate::capture::Reader;
use crate::error::require;
use crate::pipeline::Plan;
use crate::radio::RxStream;
use crate::radio::file::FileRx;
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// A recording that has been opened, for one run. It may be a pipe, so clones share it.
#[derive(Clone)]
pub(crate) struct FileSource {
    path: PathBuf,
    pub(crate) files: Vec<PathBuf>,
    reader: Arc<Mutex<Option<Reader>>>,
}

impl std::fmt::Debug for FileSource {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

impl FileSource {
    pub fn new(path: &Path, reader: Reader) -> Self {
        Self { path: path.into(), files: reader.files().into(), reader: Arc::new(Mutex::new(Some(reader))) }
    }

    pub(crate) fn take(&self, plan: &Plan) -> Result<Reader> {
        plan.ofdm.check()?;
        let reader = self.reader.lock().ok().and_then(|mut reader| reader.take());
        reader
            .ok_or_else(|| Error::bad_file(&self.path, "it has been played"))?
            .resampled(plan.ofdm.sample_rate_hz)
    }

    /// The recording as the radio of `run.user`, and its channels. It may hold the other users' too.
    pub(crate) fn receive(&self, plan: &Plan) -> Result<(Box<dyn RxStream>, usize)> {
        let (reader, antennas) = (self.take(plan)?, plan.link.antennas());
        let channels = reader.channels();
        require!(
            [antennas.rx, antennas.rx * antennas.users].contains(&channels),
            "the recording has {channels} channels, but the link has {antennas}; set --rx-antennas"
        );
        let first = if channels == antennas.rx { 0 } else { plan.run.user * antennas.rx };
        Ok((Box::new(FileRx::new(reader, first..first + antennas.rx)), antennas.rx))
    }
}
