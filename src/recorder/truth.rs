//! The export of a simulation's ground truth: what each frame carried and the channel that it met,
//! beside what each receiver made of them. `docs/recordings.md` lists the arrays.

use crate::capture::NpzWriter;
use crate::channel::{BLOCK_SAMPLES, Setup, Stream, align};
use crate::dsp::{Grid, Numerology};
use crate::fec::CRC_BYTES;
use crate::link::Job;
use crate::phy::{Format, Frame, Header, Transmitter};
use crate::precoding::{Precoder, Reception, subband_of};
use crate::{Result, Sample};
use std::collections::VecDeque;
use std::path::Path;

/// Far more frames than lie between a free-running transmitter and its receivers.
const MAX_WAITING_FRAMES: usize = 4096;

/// A frame that some receiver may still report.
struct Sent {
    /// Its sequence number, counted on where the header's wraps.
    number: u64,
    sequence: u16,
    /// For each stream, its symbols and its user's channel, until its receiver has reported.
    streams: Vec<Option<(Grid, Grid)>>,
}

pub(crate) struct TruthWriter {
    file: NpzWriter,
    numerology: Numerology,
    format: Format,
    transmitter: Transmitter,
    /// Each user's channel over again, from the same seed, and its delay. No samples pass through it.
    channels: Vec<(Stream, i64)>,
    waiting: VecDeque<Sent>,
    latest: u64,
}

impl TruthWriter {
    pub fn create(path: &Path, setup: Setup, force: bool) -> Result<Self> {
        let channel = |user| (Stream::new(setup, user), setup.settings.delay_samples_of(user) as i64);
        Ok(Self {
            transmitter: Transmitter::new(setup.numerology, setup.antennas.tx, 0.0)?,
            file: NpzWriter::create(path, force)?,
            numerology: setup.numerology.clone(),
            format: Format::new(setup.numerology),
            channels: (0..setup.antennas.users).map(channel).collect(),
            waiting: VecDeque::new(),
            latest: 0,
        })
    }

    /// Takes every frame that is sent, in order, and before any receiver has it.
    pub fn add_sent(&mut self, job: &Job) -> Result<()> {
        let header = &job.header;
        self.latest += u64::from(header.sequence.wrapping_sub(self.latest as u16));
        if !job.has_data() {
            return Ok(());
        }
        let mut sent = Sent { number: self.latest, sequence: header.sequence, streams: Vec::new() };
        let symbols = self.transmitter.qam_symbols(header, &job.payloads);
        self.add_precoder(&job.precoder)?;
        for (index, stream) in header.layout.streams.iter().enumerate() {
            let (channel, delay) = &mut self.channels[stream.user];
            let sounded = job.start + header.sounding_sample(&self.format) as i64 + *delay;
            channel.skip_to(sounded - BLOCK_SAMPLES as i64 / 2);
            let h = channel.response(&self.numerology.data_carriers());

            let (first, carriers) = (stream.first_layer, symbols.carriers());
            let mut own = Grid::zeros(stream.qams.len(), symbols.columns(), carriers);
            let is_sent = |layer, k| {
                k % header.layout.groups == stream.group
                    && stream.qam_in(layer, subband_of(k, carriers)).is_some()
            };
            for (layer, time) in own.entries() {
                for k in (0..carriers).filter(|&k| is_sent(layer, k)) {
                    own.set(layer, time, k, symbols.get(first + layer, time, k));
                }
            }
            let name = format!("{}/{}", sent.number, stream.user);
            self.add_grid(&format!("{name}/symbols"), &own)?;
            self.add_grid(&format!("{name}/h"), &h)?;
            self.add_bits(&name, &job.payloads[index].packets, header.packet_bytes(index, &self.format))?;
            sent.streams.push(Some((own, h)));
        }
        while self.waiting.front().is_some_and(|oldest| oldest.streams.iter().all(Option::is_none))
            || self.waiting.len() >= MAX_WAITING_FRAMES
        {
            self.waiting.pop_front();
        }
        self.waiting.push_back(sent);
        Ok(())
    }

    /// Takes a frame from a receiver that keeps its symbols.
    pub fn add_heard(&mut self, mut frame: Frame) -> Result<()> {
        let (Some(header), Some(index)) = (&frame.header, frame.stream) else { return Ok(()) };
        let Some(sent) = self.waiting.iter_mut().rfind(|sent| sent.sequence == header.sequence) else {
            return Ok(());
        };
        let Some((symbols, h)) = sent.streams.get_mut(index).and_then(Option::take) else { return Ok(()) };
        let name = format!("{}/{}", sent.number, header.layout.streams[index].user);
        let shape = |grid: &Grid| (grid.rows(), grid.columns());
        // A frame that was cut short has fewer symbols.
        if shape(&frame.inspection.folded) != shape(&symbols) || shape(&frame.channel) != shape(&h) {
            return Ok(());
        }
        unwrap(&mut frame.inspection.folded, &symbols, header, index);
        align(&mut frame.channel, &h, &self.numerology.data_frequencies());
        self.add_grid(&format!("{name}/received"), &frame.inspection.folded)?;
        self.add_grid(&format!("{name}/estimate"), &frame.channel)
    }

    pub fn finish(self) -> Result<()> {
        self.file.finish()
    }

    fn add_precoder(&mut self, precoder: &Precoder) -> Result<()> {
        let (number, layers, carriers) = (self.latest, precoder.layout.layers, precoder.beams.carriers());
        let mut b = precoder.feedback.clone();
        for (layer, k) in (0..layers).flat_map(|layer| (0..carriers).map(move |k| (layer, k))) {
            b.set(layer, layer, k, Sample::ONE);
        }
        self.add_grid(&format!("{number}/w"), &precoder.beams)?;
        self.add_grid(&format!("{number}/b"), &b)?;
        let order_on = |k| (0..layers).map(move |position| precoder.order.layer_at(position, k) as u8);
        let order: Vec<_> = (0..carriers).flat_map(order_on).collect();
        self.file.add_bytes(&format!("{number}/order"), &[carriers, layers], &order)
    }

    fn add_bits(&mut self, name: &str, packets: &[u8], packet_bytes: usize) -> Result<()> {
        let rows = packets.chunks_exact(packet_bytes).map(|packet| &packet[..packet_bytes - CRC_BYTES]);
        let shape = [rows.len(), 8 * (packet_bytes - CRC_BYTES)];
        let bits: Vec<_> = rows.flatten().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1)).collect();
        self.file.add_bytes(&format!("{name}/bits"), &shape, &bits)
    }

    /// With the subcarriers on the first axis.
    fn add_grid(&mut self, name: &str, grid: &Grid) -> Result<()> {
        let on_carrier = |k| grid.entries().map(move |(row, column)| grid.get(row, column, k));
        let values: Vec<_> = (0..grid.carriers()).flat_map(on_carrier).collect();
        self.file.add_complex(name, &[grid.carriers(), grid.rows(), grid.columns()], &values)
    }
}

/// Noise pushes some points over the edge of the modulo's square, and so to its far side. This moves
/// them back by a period, since the receiver's soft bits do not count that as distance either.
fn unwrap(received: &mut Grid, sent: &Grid, header: &Header, stream: usize) {
    let (scheme, stream) = (header.layout.scheme, &header.layout.streams[stream]);
    for (layer, time) in sent.entries().filter(|_| scheme.folds) {
        for k in 0..sent.carriers() {
            let subband = subband_of(k, sent.carriers());
            let is_unfolded = scheme.reception == Reception::PerAntenna
                && header.unfolded[subband] >> (stream.first_layer + layer) & 1 == 1;
            let Some(qam) = stream.qam_in(layer, subband).filter(|_| !is_unfolded) else { continue };
            let (point, period) = (received.get(layer, time, k), 2.0 * qam.fold_limit());
            let periods = (point - sent.get(layer, time, k)) / period;
            received.set(
                layer,
                time,
                k,
                point - Sample::new(periods.re.round(), periods.im.round()) * period,
            );
        }
    }
}
