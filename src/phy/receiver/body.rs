//! The way through one of our frames after its header, in steps that can each be taken as soon as
//! their samples are in. So a report never waits for the data behind the sounding, or for a decoder.

use super::fields::BATCH_SYMBOLS;
use crate::phy::{Format, Header};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Schedule,
    Sounding,
    /// With the preface.
    Training,
    /// These many data symbols, after those already read.
    Data {
        read: usize,
        symbols: usize,
    },
    /// The end of the frame, where its payload is decoded.
    End,
}

impl Step {
    /// The step after this one. With no data to read, only the sounding is sought.
    pub fn next(self, header: &Header, has_data: bool) -> Self {
        let sounds_first = header.sounding_after == 0;
        let data_from = |read: usize| {
            let stop = if read < header.sounding_after { header.sounding_after } else { header.data_symbols };
            let is_wanted =
                read < header.sounding_after || has_data && !header.layout.scheme.is_single_carrier();
            if is_wanted && read < stop {
                Self::Data { read, symbols: BATCH_SYMBOLS.min(stop - read) }
            } else {
                Self::End
            }
        };
        match self {
            Self::Schedule if sounds_first => Self::Sounding,
            Self::Schedule => Self::Training,
            Self::Sounding if !has_data => Self::End,
            Self::Sounding if sounds_first => Self::Training,
            Self::Sounding => data_from(header.sounding_after),
            Self::Training => data_from(0),
            Self::Data { read, symbols } if read + symbols == header.sounding_after => Self::Sounding,
            Self::Data { read, symbols } => data_from(read + symbols),
            Self::End => Self::End,
        }
    }

    /// The symbols that it reads; `None` for all that are left.
    pub fn symbols(self, header: &Header, format: &Format) -> Option<usize> {
        match self {
            Self::Schedule => Some(header.schedule_symbols(format)),
            Self::Sounding => Some(header.sounding_symbols()),
            Self::Training => Some(header.training_symbols() + header.preface_symbols()),
            Self::Data { symbols, .. } => Some(symbols),
            Self::End => None,
        }
    }
}
