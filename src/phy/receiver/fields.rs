//! Decodes the fields that follow the long training, in order.

use super::buffer::Buffer;
use super::demodulator::Demodulator;
use super::frame::{Frame, Inspection};
use crate::Sample;
use crate::dsp::{Grid, Smoother};
use crate::fec::{Decoder, Scrambler, TAIL_BITS};
use crate::phy::frame::format::cover;
use crate::phy::frame::header::CLASS_BYTES;
use crate::phy::single_carrier::{Equaliser, Front};
use crate::phy::transmitter::{CONTROL_SCRAMBLER_SEED, data_scrambler};
use crate::phy::wifi::{SERVICE_BYTES, SIGNAL_BITS, Signal};
use crate::phy::{ChannelEstimate, Detector, Format, Header};
use crate::precoding::{Layout, Stream, subband_of};
use crate::simd::{Lanes, vectorised};

/// Symbols that go through the stages together: few enough to stay in the cache and to follow
/// the channel, and a multiple of every block code's length.
const BATCH_SYMBOLS: usize = 32;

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
        self.detector.prepare(layout, &layout.streams[0], &estimate, |_| 0);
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
    smoother: Smoother,
    equaliser: Equaliser,
    control: Chain,
    data: Chain,
    received: Grid,
    trained: Grid,
    bytes: Vec<u8>,
}

impl Fields {
    pub fn new(format: &Format, antennas: usize) -> Self {
        Self {
            demodulator: Demodulator::new(format, antennas),
            is_inspecting: false,
            smoother: Smoother::new(format.data.clone()),
            equaliser: Equaliser::new(format),
            control: Chain::default(),
            data: Chain::default(),
            received: Grid::default(),
            trained: Grid::default(),
            bytes: Vec::new(),
        }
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
        self.control.decoder.finish(bits + TAIL_BITS, &mut self.bytes);
        self.bytes.truncate(CLASS_BYTES[class]);
        Scrambler::new(CONTROL_SCRAMBLER_SEED).apply(&mut self.bytes);
        let header = Header::read(&self.bytes, &self.demodulator.format)?;
        (header.class() == class).then_some(Announcement::Ours(header))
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
        self.data.push(&self.received);
        self.inspect(frame);
        self.read_data(buffer, signal.symbols() - 1, frame);
        let length = SERVICE_BYTES + signal.length;
        self.data.decoder.finish(8 * length + TAIL_BITS, &mut self.bytes);
        if let Some(scrambler) = Scrambler::recover(self.bytes[0]) {
            scrambler.apply(&mut self.bytes);
        }
        frame.payload.extend_from_slice(&self.bytes[SERVICE_BYTES..length]);
        frame.check_packets(signal.length);
    }

    /// Reads the sounding of one of our frames, and then `stream`, if there is one to read.
    pub fn body(&mut self, buffer: &Buffer, header: &Header, stream: Option<usize>, frame: &mut Frame) {
        let mut worth = self.demodulator.channel_symbols;
        if header.sounding_rounds == 0 {
            self.common_channel(frame);
            self.trained.clone_from(&frame.channel);
        } else {
            worth = self.train(buffer, header.tx_antennas, header.sounding_symbols());
            // Each antenna sounded with its share of the energy.
            frame.channel.clone_from(&self.trained);
            frame.channel.scale((header.tx_antennas as f32).sqrt());
            frame.channel_error = header.tx_antennas as f32 / worth;
        }
        let Some(index) = stream else { return };
        let stream = &header.layout.streams[index];
        self.data.decoder.start(&header.layout.shape(stream, self.trained.carriers()));
        if header.layout.scheme.is_single_carrier() {
            self.read_single_carrier(buffer, header, frame);
        } else {
            self.read_subcarriers(buffer, header, stream, worth, frame);
        }

        let packet_bytes = header.packet_bytes(index, &self.demodulator.format);
        let length = packet_bytes * header.packets[index];
        self.data.decoder.finish(8 * length + TAIL_BITS, &mut frame.payload);
        frame.payload.truncate(length);
        data_scrambler(header, stream).apply(&mut frame.payload);
        frame.check_packets(packet_bytes);
    }

    /// Reads training and data. `worth` is that of the sounding, in symbols.
    fn read_subcarriers(
        &mut self,
        buffer: &Buffer,
        header: &Header,
        stream: &Stream,
        mut worth: f32,
        frame: &mut Frame,
    ) {
        let (layout, carriers) = (&header.layout, self.trained.carriers());
        if header.training_rounds > 0 {
            worth = self.train(buffer, layout.layers, header.training_symbols());
        }
        let noise_variance = &{ self.demodulator.noise_variance };
        let estimate =
            ChannelEstimate { channel: &self.trained, noise_variance, training_symbols: Some(worth) };
        if layout.preface_slots() > 0 {
            self.demodulator.next(buffer, layout.preface_slots(), &mut self.received);
            self.data.detector.read_preface(layout, &estimate, &self.received);
        }
        self.data
            .detector
            .prepare(layout, stream, &estimate, |k| header.first_layers[subband_of(k, carriers)].into());
        self.read_data(buffer, header.data_symbols, frame);
    }

    fn read_single_carrier(&mut self, buffer: &Buffer, header: &Header, frame: &mut Frame) {
        let Demodulator { format, lock, noise_variance, .. } = &self.demodulator;
        let (dc, cfo) = (lock.fronts[0].dc, self.demodulator.cfo(0));
        let front = Front { dc, cfo, gain: lock.gain, noise_variance: noise_variance[0] };
        let length = header.body_symbols() * format.numerology.symbol_samples();
        let start = lock.start + (header.frame_samples(format) - length) as i64;
        let samples = buffer.get(0, start, length + self.demodulator.max_slip_samples());
        self.equaliser.receive(header, front, samples, &mut self.data.detector, &mut self.received);
        self.data.push(&self.received);
        self.inspect(frame);
    }

    fn common_channel(&self, frame: &mut Frame) {
        frame.channel.clone_from(&self.demodulator.channel);
        frame.channel_error = self.demodulator.channel_symbols.recip();
    }

    /// Estimates `trained` from sounding or training, and returns how many symbols it is worth.
    fn train(&mut self, buffer: &Buffer, layers: usize, symbols: usize) -> f32 {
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
        let mut noise_left = 0.0;
        for (rx, layer) in self.trained.entries() {
            let variance = self.demodulator.noise_variance[rx] / symbols as f32;
            noise_left += self.smoother.smooth(&mut self.trained[(rx, layer)], variance);
        }
        (symbols * antennas * layers) as f32 / noise_left
    }

    fn read_data(&mut self, buffer: &Buffer, symbols: usize, frame: &mut Frame) {
        for first in (0..symbols).step_by(BATCH_SYMBOLS) {
            self.demodulator.next(buffer, BATCH_SYMBOLS.min(symbols - first), &mut self.received);
            self.data.push(&self.received);
            self.inspect(frame);
        }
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
                    let (slicer, at) = (detector.slicer(layer, block), (layer, first + column));
                    (equalised[at][block], folded[at][block], errors[at][block]) =
                        (z, slicer.fold(z), slicer.error(z));
                }
            }
        });
    }
}
