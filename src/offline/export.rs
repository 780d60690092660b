//! The files that the frames of a recording can be exported to.

use super::FrameKind;
use super::decoder::{Found, RecordingDecoder};
use crate::capture::{CsvWriter, NpyWriter, PcapWriter, Radiotap};
use crate::dsp::{Grid, MAX_LAYERS};
use crate::phy::Format;
use crate::recorder::csi::{Estimate, EstimateWriter};
use crate::{Result, Sample};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::Duration;

const COLUMNS: [&str; 23] = [
    "start_sample",
    "time_s",
    "samples",
    "crc_ok",
    "length",
    "cfo_hz",
    "snr_db",
    "evm_db",
    "rate_mbps",
    "fcs",
    "scheme",
    "sequence",
    "user",
    "packets",
    "packets_ok",
    "layers",
    "symbol_row",
    "symbol_rows",
    "estimate_row",
    "level_dbfs",
    "frequency_hz",
    "qam",
    "code_rate",
];

/// Most rows of the table that wait for other users to hear their frame.
const MAX_WAITING_ROWS: usize = 64;

/// Where to export what.
#[derive(Debug, Clone, Default)]
pub(crate) struct ExportPaths {
    pub csv: Option<PathBuf>,
    pub estimates: Option<PathBuf>,
    pub symbols: Option<PathBuf>,
    pub folded_symbols: Option<PathBuf>,
    pub pcap: Option<PathBuf>,
}

/// The open files.
pub(crate) struct Exports {
    csv: Option<CsvWriter>,
    estimates: Option<EstimateWriter>,
    symbols: Option<NpyWriter>,
    folded_symbols: Option<NpyWriter>,
    pcap: Option<PcapWriter>,
    /// From 1970 to the first sample, or 0 if the recording has no date.
    epoch: Duration,
    air_rate_hz: f64,
    /// Whether the recording is one of our own, where a failed 802.11 frame is most likely none at all.
    is_ours: bool,
    estimate: Estimate,
    symbol: Vec<Sample>,
    format: Format,
    /// Rows of the table whose estimate is not complete yet.
    waiting: VecDeque<Value>,
}

impl Exports {
    /// Creates the files, and has the receivers keep what those need.
    pub fn create(paths: &ExportPaths, decoder: &mut RecordingDecoder, force: bool) -> Result<Self> {
        if paths.csv.is_some() || paths.symbols.is_some() || paths.folded_symbols.is_some() {
            decoder.inspect();
        }
        let (reader, receivers) = (decoder.reader(), decoder.audience().receivers());
        let carriers = decoder.numerology().data_count();
        let symbols = |path: &PathBuf| NpyWriter::create(path, &[carriers], force);
        Ok(Self {
            csv: paths.csv.as_ref().map(|path| CsvWriter::create(path, &COLUMNS, force)).transpose()?,
            estimates: paths
                .estimates
                .as_ref()
                .map(|path| EstimateWriter::create(path, receivers, force))
                .transpose()?,
            symbols: paths.symbols.as_ref().map(symbols).transpose()?,
            folded_symbols: paths.folded_symbols.as_ref().map(symbols).transpose()?,
            pcap: paths.pcap.as_ref().map(|path| PcapWriter::create(path, force)).transpose()?,
            epoch: reader.start().unwrap_or_default(),
            air_rate_hz: decoder.numerology().sample_rate_hz,
            is_ours: reader.metadata().flowgraph().is_some(),
            estimate: Estimate::default(),
            symbol: Vec::new(),
            format: Format::new(decoder.numerology()),
            waiting: VecDeque::new(),
        })
    }

    pub fn push(&mut self, found: &Found) -> Result<()> {
        let (frame, row, estimate_row) = (found.frame, &found.row, self.push_estimate(found)?);
        if let Some((estimate_row, header)) = estimate_row.zip(frame.header.as_ref()) {
            self.release_rows(header.sequence, estimate_row)?;
        }
        if !row.has_data() {
            return Ok(());
        }
        if let (Some(pcap), FrameKind::Wifi { rate_mbps, .. }) = (&mut self.pcap, row.kind) {
            // A later capture may bear an earlier date.
            let apart = Duration::try_from_secs_f64(row.time_s.abs()).unwrap_or(Duration::MAX);
            let time = if row.time_s < 0.0 {
                self.epoch.saturating_sub(apart)
            } else {
                self.epoch.saturating_add(apart)
            };
            let radiotap = Radiotap {
                rate_mbps,
                frequency_hz: row.frequency_hz,
                bandwidth_hz: self.air_rate_hz,
                signal_dbfs: row.level_dbfs,
                noise_dbfs: row.level_dbfs - row.snr_db,
            };
            pcap.push(time, &radiotap, frame.payload())?;
        }
        let (equalised, mut symbol_row) = (&frame.inspection.equalised, None);
        for (array, grid) in
            [(&mut self.symbols, equalised), (&mut self.folded_symbols, &frame.inspection.folded)]
        {
            if let Some(array) = array {
                symbol_row = Some(array.rows());
                push_symbols(array, grid, &mut self.symbol)?;
            }
        }
        if self.csv.is_none() {
            return Ok(());
        }
        let mut cells = json!(row);
        cells["samples"] = frame.samples().into();
        cells["evm_db"] = ((frame.evm_db() * 100.0).round() / 100.0).into();
        cells["layers"] = equalised.rows().into();
        cells["symbol_row"] = symbol_row.into();
        cells["symbol_rows"] = symbol_row.map(|_| equalised.rows() * equalised.columns()).into();
        cells["estimate_row"] = estimate_row.into();
        cells["qam"] =
            (0..MAX_LAYERS).filter_map(|layer| frame.qam(layer)).max().map(|qam| 1 << qam.bits()).into();
        cells["code_rate"] = frame.code_rate(&self.format).map(|rate| (rate * 1e4).round() / 1e4).into();
        self.waiting.push_back(cells);
        let may_wait = self.estimates.is_some() && estimate_row.is_none() && frame.header.is_some();
        self.write_rows(self.waiting.len().saturating_sub(if may_wait { MAX_WAITING_ROWS } else { 0 }))
    }

    /// Gives the rows of a frame their estimate. Those before them will never have one.
    fn release_rows(&mut self, sequence: u16, estimate_row: usize) -> Result<()> {
        let mut count = 0;
        for (index, cells) in
            self.waiting.iter_mut().enumerate().filter(|(_, cells)| cells["sequence"] == sequence)
        {
            (cells["estimate_row"], count) = (estimate_row.into(), index + 1);
        }
        self.write_rows(count)
    }

    fn write_rows(&mut self, count: usize) -> Result<()> {
        let Some(csv) = &mut self.csv else { return Ok(()) };
        let mut rows = self.waiting.drain(..count);
        rows.try_for_each(|cells| csv.push(COLUMNS.map(|column| cells.get(column).unwrap_or(&Value::Null))))
    }

    fn push_estimate(&mut self, Found { frame, receiver, .. }: &Found) -> Result<Option<usize>> {
        let is_false = self.is_ours && frame.header.is_none() && !frame.crc_ok();
        let Some(estimates) = self.estimates.as_mut().filter(|_| Estimate::is_due(frame) && !is_false) else {
            return Ok(None);
        };
        self.estimate.copy_from(frame);
        estimates.push(*receiver, &self.estimate)
    }

    /// Brings the table and the packets up to date, for whoever follows them.
    pub fn flush(&mut self) -> Result<()> {
        self.csv
            .as_mut()
            .map_or(Ok(()), CsvWriter::flush)
            .and(self.pcap.as_mut().map_or(Ok(()), PcapWriter::flush))
    }

    /// Completes every file, and gives the first error.
    pub fn finish(mut self) -> Result<()> {
        let outcomes = [
            Some(self.write_rows(self.waiting.len()).and(self.flush())),
            self.estimates.map(EstimateWriter::finish),
            self.symbols.map(|array| array.finish().map(drop)),
            self.folded_symbols.map(|array| array.finish().map(drop)),
        ];
        outcomes.into_iter().flatten().collect()
    }
}

/// Appends a row for each layer of each symbol.
fn push_symbols(array: &mut NpyWriter, grid: &Grid, row: &mut Vec<Sample>) -> Result<()> {
    for (symbol, layer) in
        (0..grid.columns()).flat_map(|symbol| (0..grid.rows()).map(move |layer| (symbol, layer)))
    {
        row.clear();
        row.extend((0..grid.carriers()).map(|k| grid.get(layer, symbol, k)));
        array.push(row)?;
    }
    Ok(())
}
