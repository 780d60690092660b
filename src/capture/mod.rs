//! IQ recordings: SigMF, raw files and WAV.
