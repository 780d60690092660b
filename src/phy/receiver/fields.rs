//! Decodes the fields that follow the long training, in order.

use super::buffer::Buffer;
use super::demodulator::Demodulator;
use super::frame::{Frame, Inspection};
use super::gain_smoother::GainSmoother;
use super::harq::Harq;
use crate::Sample;
use crate::dsp::{Grid, MAX_ANTENNAS, Smoother};
use crate::fec::{Code, CodeRate, Decoder, Scrambler, TAIL_BITS};
use crate::phy::frame::format::cover;
use crate::phy::frame::header::{CLASS_BYTES, Refusal, Version};
use crate::phy::single_carrier::{Equaliser, Front};
use crate::phy::transmitter::CONTROL_SCRAMBLER_SEED;
use crate::phy::wifi::{SERVICE_BYTES, SIGNAL_BITS, Signal};
use crate::phy::{ChannelEstimate, Detector, Format, Header};
use crate::precoding::levels::NO_LEVEL;
use crate::precoding::{Layout, Reception, Stream, subband_of};
use crate::simd::{LANES, Lanes, vectorised};
use crate::tasks::Executor;

/// Symbols that go through the stages together: few enough to stay in the cache and to follow
/// the channel, and a multiple of every block code's length.
pub(super) const BATCH_SYMBOLS: usize = 32;

/// What the control fields say is coming.
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "a box would be an allocation per frame")]
pub(super) enum Announcement {
    Wifi(Signal),
    Ours(Header),
}

/// Detection and decoding of one codeword.
#[derive(Clone, Default)]
struct Chain {
    detector: Detector,
    decoder: Decoder,
}

impl Chain {
    /// Starts a field that comes through the common beam.
    fn start_common(&mut self, layout: &Layout, demodulator: &Demodulator, is_tracked: bool) {
        let estimate = ChannelEstimate {
            channel: &demodulator.channel,
            noise_variance: &demodulator.noise_variance,
            training_symbols: is_tracked.then_some(demodulator.channel_symbols),
        };
        self.detector.prepare(layout, &layout.streams[0], &estimate, |_| 1);
        self.decoder.start(&demodulator.format.legacy_shape(layout));
    }

    fn push(&mut self, received: &Grid) {
        self.detector.detect(received);
        self.decoder.push(self.detector.llrs(), self.detector.typical_confidence());
    }
}

#[derive(Clone)]
pub(super) struct Fields {
    pub demodulator: Demodulator,
    pub is_inspecting: bool,
    pub harq: Harq,
    smoother: Smoother,
    gain_smoother: GainSmoother,
    equaliser: Equaliser,
    control: Chain,
    data: Chain,
    received: Grid,
    /// The latest sounding or training, and how many symbols it is worth.
    trained: Grid,
    trained_symbols: f32,
    /// Whether training refines the noise, and how many values that rests on so far.
    refines_noise: bool,
    noise_values: f32,
    /// The code of the data, and its QAM symbols so far on each subcarrier.
    fec: Code,
    data_read: usize,
    has_met_later_version: bool,
    bytes: Vec<u8>,
}

impl Fields {
    pub fn new(format: &Format, antennas: usize) -> Self {
        Self {
            demodulator: Demodulator::new(format, antennas),
            is_inspecting: false,
            smoother: Smoother::new(format.data.clone()),
            gain_smoother: GainSmoother::new(&format.data),
            equaliser: Equaliser::new(format),
            control: Chain::default(),
            data: Chain::default(),
            received: Grid::default(),
            trained: Grid::default(),
            trained_symbols: 0.0,
            refines_noise: false,
            noise_values: 0.0,
            fec: Code::Conv,
            data_read: 0,
            has_met_later_version: false,
            harq: Harq::default(),
            bytes: Vec::new(),
        }
    }

    pub fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.data.decoder.set_executor(executor.as_ref().map(|executor| executor.sibling()));
        self.harq.set_executor(executor);
    }

    /// Whether a frame has left anything for later ones. Each that leaves blocks leaves its phase noise.
    pub fn has_memory(&self) -> bool {
        self.demodulator.phase_noise.is_some()
    }

    /// Forgets that, and takes the settings of `leader`.
    pub fn start_ahead_of(&mut self, leader: &Self) {
        self.harq.clear();
        (self.demodulator.phase_noise, self.demodulator.corrects_cfo) =
            (None, leader.demodulator.corrects_cfo);
        (self.is_inspecting, self.has_met_later_version) =
            (leader.is_inspecting, leader.has_met_later_version);
    }

    /// Reads SIGNAL, and our header if one follows.
    pub fn announcement(&mut self, buffer: &Buffer) -> Option<Announcement> {
        let (layout, format) = (Format::control_layout(), &self.demodulator.format);
        let (shape, is_802_11a) = (format.legacy_shape(&layout), format.numerology.is_802_11a());
        let symbols = format.control_symbols(SIGNAL_BITS);
        self.control.start_common(&layout, &self.demodulator, false);
        self.demodulator.next(buffer, symbols, &mut self.received);
        self.control.push(&self.received);
        self.control.decoder.finish(SIGNAL_BITS + TAIL_BITS, &mut self.bytes);
        let signal = Signal::from_bytes(&self.bytes)?;

        // The next symbol stays in `received`, for whichever field it turns out to open.
        self.demodulator.next(buffer, 1, &mut self.received);
        let Some(class) = signal.header_class().filter(|_| self.is_turned()) else {
            return is_802_11a.then_some(Announcement::Wifi(signal));
        };
        let bits = 8 * CLASS_BYTES[class];
        self.control.decoder.start(&shape);
        self.push_turned();
        let rest = self.demodulator.format.control_symbols(bits) - 1;
        if rest > 0 {
            self.demodulator.next(buffer, rest, &mut self.received);
            self.push_turned();
        }
        self.finish_control(CLASS_BYTES[class]);
        let header = Header::read(&self.bytes, &self.demodulator.format)
            .map_err(|refusal| self.explain(refusal))
            .ok()?;
        (self.refines_noise, self.noise_values) =
            (header.version == Version::Two, self.demodulator.format.used.len() as f32);
        if header.version == Version::Two {
            self.demodulator.resume_phase_noise();
        }
        (header.class() == class).then_some(Announcement::Ours(header))
    }

    fn explain(&mut self, refusal: Refusal) {
        if let Refusal::Version(version) = refusal
            && !std::mem::replace(&mut self.has_met_later_version, true)
        {
            tracing::warn!(
                "a frame says that it is of version {version}, which takes a later thp-sdr to read"
            );
        }
    }

    /// Whether the BPSK in `received` lies along Q.
    fn is_turned(&self) -> bool {
        let mut balance = Lanes::ZERO;
        for block in 0..self.received.blocks() {
            let paths = (0..self.received.rows()).map(|rx| {
                let matched = self.demodulator.channel[(rx, 0)][block].conj()
                    * self.demodulator.noise_variance[rx].recip();
                self.received[(rx, 0)][block] * matched
            });
            let combined = paths.reduce(|a, b| a + b).unwrap_or_default();
            balance += combined.im.abs() - combined.re.abs();
        }
        balance.sum() > 0.0
    }

    fn push_turned(&mut self) {
        self.received.all_mut().iter_mut().for_each(|block| *block = *block * -Sample::I);
        self.control.push(&self.received);
    }

    /// Reads the payload of a plain 802.11a/g frame.
    pub fn wifi_payload(&mut self, buffer: &Buffer, signal: Signal, frame: &mut Frame) {
        self.common_channel(frame);
        self.data.start_common(&signal.layout(), &self.demodulator, true);
        (self.fec, self.data.detector.is_for_ldpc) = (Code::Conv, false);
        self.detect(frame);
        self.data(buffer, signal.symbols() - 1, frame);
        let length = SERVICE_BYTES + signal.length;
        self.data.decoder.finish(8 * length + TAIL_BITS, &mut self.bytes);
        if let Some(scrambler) = Scrambler::recover(self.bytes[0]) {
            scrambler.apply(&mut self.bytes);
        }
        frame.payload.extend_from_slice(&self.bytes[SERVICE_BYTES..length]);
        frame.check_packets(signal.length);
    }

    /// Reads the schedule into the header.
    pub fn schedule(&mut self, buffer: &Buffer, header: &mut Header) {
        let Some((qam, bytes)) = header.schedule else { return };
        self.control.start_common(&Layout::single(qam, CodeRate::Half), &self.demodulator, false);
        self.demodulator.next(buffer, header.schedule_symbols(&self.demodulator.format), &mut self.received);
        self.control.push(&self.received);
        self.finish_control(bytes);
        header.read_schedule(&self.bytes, &self.demodulator.format);
    }

    fn finish_control(&mut self, bytes: usize) {
        self.control.decoder.finish(8 * bytes + TAIL_BITS, &mut self.bytes);
        self.bytes.truncate(bytes);
        Scrambler::new(CONTROL_SCRAMBLER_SEED).apply(&mut self.bytes);
    }

    /// Reads the sounding into the frame's channel.
    pub fn sounding(&mut self, buffer: &Buffer, header: &Header, frame: &mut Frame) {
        if header.sounding_rounds == 0 {
            self.common_channel(frame);
            self.trained.clone_from(&frame.channel);
            self.trained_symbols = self.demodulator.channel_symbols;
            return;
        }
        self.train(buffer, header.tx_antennas, header.sounding_symbols());
        // Each antenna sounded with its share of the energy.
        frame.channel.clone_from(&self.trained);
        frame.channel.scale((header.tx_antennas as f32).sqrt());
        frame.channel_error = header.tx_antennas as f32 / self.trained_symbols;
    }

    /// Reads the training and the preface, and gets ready for the data of stream number `index`.
    pub fn training(&mut self, buffer: &Buffer, header: &Header, index: usize) {
        let (layout, stream, carriers) =
            (&header.layout, &header.layout.streams[index], self.demodulator.format.data.len());
        match header.fec {
            Code::Conv => self.data.decoder.start(&layout.shape(stream, carriers)),
            Code::Ldpc => layout.plan_interleaver(
                stream,
                carriers,
                layout.symbols_in(header.data_symbols),
                &mut self.harq.interleaver,
            ),
        }
        (self.fec, self.data_read, self.data.detector.is_for_ldpc) =
            (header.fec, 0, header.fec == Code::Ldpc);
        if layout.scheme.is_single_carrier() {
            return;
        }
        match layout.scheme.reception {
            _ if header.training_rounds == 0 => {}
            Reception::PerAntenna if header.version == Version::Two && layout.can_load() => {
                self.train_gains(buffer, header, stream)
            }
            _ => self.train(buffer, layout.layers, header.training_symbols()),
        }
        let noise_variance = &{ self.demodulator.noise_variance };
        let estimate = ChannelEstimate {
            channel: &self.trained,
            noise_variance,
            training_symbols: Some(self.trained_symbols),
        };
        if layout.preface_slots() > 0 {
            self.demodulator.next(buffer, layout.preface_slots(), &mut self.received);
            self.data.detector.read_preface(layout, &estimate, &self.received);
        }
        self.data.detector.prepare(layout, stream, &estimate, |k| header.unfolded[subband_of(k, carriers)]);
    }

    pub fn pass_schedule(&mut self, buffer: &Buffer, header: &Header) {
        self.pass(buffer, header.schedule_symbols(&self.demodulator.format));
    }

    /// Follows the pilots through symbols that hold nothing for this receiver.
    pub fn pass(&mut self, buffer: &Buffer, symbols: usize) {
        if symbols > 0 {
            self.demodulator.next(buffer, symbols, &mut self.received);
        }
    }

    pub fn data(&mut self, buffer: &Buffer, symbols: usize, frame: &mut Frame) {
        for first in (0..symbols).step_by(BATCH_SYMBOLS) {
            self.demodulator.next(buffer, BATCH_SYMBOLS.min(symbols - first), &mut self.received);
            self.detect(frame);
        }
    }

    /// Decodes stream number `index`, once the whole frame is in.
    pub fn payload(&mut self, buffer: &Buffer, header: &Header, index: usize, frame: &mut Frame) {
        if header.layout.scheme.is_single_carrier() {
            self.read_single_carrier(buffer, header, frame);
        }
        let format = &self.demodulator.format;
        if header.fec == Code::Ldpc {
            self.harq.decode(header, index, format, frame);
            return self.demodulator.keep_phase_noise();
        }
        let packet_bytes = header.packet_bytes(index, format);
        let length = packet_bytes * header.packets[index];
        self.data.decoder.finish(8 * length + TAIL_BITS, &mut frame.payload);
        frame.payload.truncate(length);
        Format::data_scrambler(header.sequence, header.layout.streams[index].user).apply(&mut frame.payload);
        frame.check_packets(packet_bytes);
    }

    /// Fits the search over codewords, if the frame calls for one, to a number of candidates.
    /// Returns whether that was possible.
    pub fn limit_search(&mut self, header: &Header, index: usize, candidates: usize) -> bool {
        let Some(code) = header.layout.code.filter(|_| header.layout.scheme.searches()) else { return true };
        let codewords =
            header.data_symbols / code.slots() * self.demodulator.format.data.len().div_ceil(LANES);
        self.data.detector.limit_search(
            code,
            header.layout.streams[index].qams[0],
            candidates / codewords.max(1),
        )
    }

    fn read_single_carrier(&mut self, buffer: &Buffer, header: &Header, frame: &mut Frame) {
        let Demodulator { format, lock, noise_variance, .. } = &self.demodulator;
        let (dc, cfo) = (lock.fronts[0].dc, self.demodulator.cfo(0));
        let front = Front { dc, cfo, gain: lock.gain, noise_variance: noise_variance[0] };
        let length = header.body_symbols() * format.numerology.symbol_samples();
        let start = lock.start + (header.frame_samples(format) - length) as i64;
        let samples = buffer.get(0, start, length + self.demodulator.max_slip_samples());
        self.equaliser.receive(header, front, samples, &mut self.data.detector, &mut self.received);
        self.detect(frame);
    }

    /// Turns the data symbols in `received` into soft bits.
    fn detect(&mut self, frame: &mut Frame) {
        match self.fec {
            Code::Conv => self.data.push(&self.received),
            Code::Ldpc => {
                self.data.detector.detect(&self.received);
                self.harq.interleaver.collect(self.data_read, self.data.detector.llrs());
            }
        }
        self.data_read += self.data.detector.symbols().columns();
        self.inspect(frame);
    }

    fn common_channel(&self, frame: &mut Frame) {
        frame.channel.clone_from(&self.demodulator.channel);
        frame.channel_error = self.demodulator.channel_symbols.recip();
    }

    /// Estimates `trained` from sounding or training.
    fn correlate(&mut self, buffer: &Buffer, layers: usize, symbols: usize) {
        self.demodulator.next(buffer, symbols, &mut self.received);
        let (antennas, long) = (self.received.rows(), &self.demodulator.format.long_on_data[(0, 0)]);
        self.trained.reset(antennas, layers, self.received.carriers());
        vectorised!(for layer in 0..layers {
            for symbol in 0..symbols {
                let weight = cover(layer, layers, symbol).conj() / symbols as f32;
                for rx in 0..antennas {
                    for (sum, (&y, long)) in
                        self.trained[(rx, layer)].iter_mut().zip(self.received[(rx, symbol)].iter().zip(long))
                    {
                        *sum += y * long.conj() * weight;
                    }
                }
            }
        });
        if self.refines_noise && symbols > layers {
            self.refine_noise(layers, symbols);
        }
    }

    /// The same, smoothed as a channel. It notes how many symbols the result is worth.
    fn train(&mut self, buffer: &Buffer, layers: usize, symbols: usize) {
        self.correlate(buffer, layers, symbols);
        let (antennas, mut noise_left) = (self.trained.rows(), 0.0);
        for (rx, layer) in self.trained.entries() {
            let variance = self.demodulator.noise_variance[rx] / symbols as f32;
            noise_left += self.smoother.smooth(&mut self.trained[(rx, layer)], variance);
        }
        self.trained_symbols = (symbols * antennas * layers) as f32 / noise_left;
    }

    /// The same where each antenna needs only the gain of its own layer.
    fn train_gains(&mut self, buffer: &Buffer, header: &Header, stream: &Stream) {
        let symbols = header.training_symbols();
        self.correlate(buffer, header.layout.layers, symbols);
        let antennas = self.trained.rows().min(stream.qams.len());
        let mut noise_left = 0.0;
        for rx in 0..antennas {
            let (gains, variance) = (
                &mut self.trained[(rx, stream.first_layer + rx)],
                self.demodulator.noise_variance[rx] / symbols as f32,
            );
            let levels = header.levels.map_or([NO_LEVEL; _], |levels| levels[stream.first_layer + rx]);
            let delay_samples = self.smoother.carriers().mean_delay_samples(gains);
            noise_left += self.gain_smoother.smooth(gains, variance, delay_samples, &levels);
        }
        self.trained_symbols = (symbols * antennas) as f32 / noise_left;
    }

    /// What repeated rounds leave unexplained is noise, and they show it far better than the
    /// preamble does. It is summed directly, because the difference of two energies would round.
    fn refine_noise(&mut self, layers: usize, symbols: usize) {
        let (long, mut energies) =
            (&self.demodulator.format.long_on_data[(0, 0)], [Lanes::ZERO; MAX_ANTENNAS]);
        vectorised!(for symbol in 0..symbols {
            let mut weights = [Sample::ZERO; MAX_ANTENNAS];
            (0..layers).for_each(|layer| weights[layer] = cover(layer, layers, symbol));
            for (rx, energy) in energies.iter_mut().enumerate().take(self.received.rows()) {
                for (block, long) in long.iter().enumerate() {
                    let mut miss = self.received[(rx, symbol)][block] * long.conj();
                    for (layer, &weight) in weights.iter().enumerate().take(layers) {
                        miss -= self.trained[(rx, layer)][block] * weight;
                    }
                    *energy += miss.norm_sqr();
                }
            }
        });
        let (known, added) = (self.noise_values, ((symbols - layers) * self.received.carriers()) as f32);
        for (noise, energy) in
            self.demodulator.noise_variance.iter_mut().zip(energies).take(self.received.rows())
        {
            *noise = (*noise * known + energy.sum()) / (known + added);
        }
        self.noise_values += added;
    }

    /// Adds the symbols just detected to those kept for looking at.
    fn inspect(&self, frame: &mut Frame) {
        if !self.is_inspecting {
            return;
        }
        let (detector, Inspection { equalised, folded, errors }) =
            (&self.data.detector, &mut frame.inspection);
        let (symbols, first) = (detector.symbols(), equalised.columns());
        for grid in [&mut *equalised, folded, errors] {
            grid.reshape(symbols.rows(), first + symbols.columns(), symbols.carriers());
        }
        vectorised!(for column in 0..symbols.columns() {
            for layer in 0..symbols.rows() {
                for (block, &z) in symbols[(layer, column)].iter().enumerate() {
                    let ((slicer, ours), at) = (detector.slicer(layer, block), (layer, first + column));
                    (equalised[at][block], folded[at][block], errors[at][block]) =
                        (z * ours, slicer.fold(z) * ours, slicer.error(z) * ours);
                }
            }
        });
    }
}
