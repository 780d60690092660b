//! Frames to samples.

mod wifi;

use super::frame::format::cover;
use super::single_carrier::Shaper;
use super::wifi::{SIGNAL_BITS, Signal};
use super::{Format, Header};
use crate::dsp::{Carriers, Grid, MAX_ANTENNAS, MAX_USERS, Numerology, Ofdm, from_db};
use crate::error::require_within;
use crate::fec::{Encoder, Scrambler, Shape, TAIL_BITS, pseudo_random_sign, seal_with_crc32};
use crate::precoding::{Layout, Precoder, Stream};
use crate::simd::{CLanes, LANES, vectorised};
use crate::{Result, Sample};

/// The scrambler phase of SIGNAL's padding and of the header.
pub(super) const CONTROL_SCRAMBLER_SEED: usize = 93;

/// Makes the samples of whole frames. It holds no state from one frame to the next.
pub struct Transmitter {
    format: Format,
    antennas: usize,
    /// What a subcarrier of unit energy, summed over antennas, is multiplied by.
    amplitude: f32,
    ofdm: Ofdm,
    /// The beam that all users hear, times `amplitude`: on the data subcarriers, and with the pilots in.
    common: Grid,
    common_pilots: Grid,
    preamble: Vec<Vec<Sample>>,
    /// Symbols since the long training, which set the sign of the pilots.
    symbol_count: usize,
    /// One per stream and one for control, so that each keeps its interleaver table.
    encoders: [Encoder; MAX_USERS + 1],
    bytes: Vec<u8>,
    symbols: Grid,
    beams: Grid,
    sent: Grid,
    data: Grid,
    bins: Vec<Sample>,
    shaper: Shaper,
}

impl Transmitter {
    /// A transmitter whose antennas each have a mean power of `level_dbfs`.
    pub fn new(numerology: &Numerology, antennas: usize, level_dbfs: f64) -> Result<Self> {
        numerology.check()?;
        require_within("the number of transmit antennas", antennas, 1..=MAX_ANTENNAS)?;
        require_within("the transmit level", level_dbfs, -200.0..=0.0)?;
        let format = Format::new(numerology);
        let amplitude = (from_db(level_dbfs) * antennas as f64 / format.used.len() as f64).sqrt() as f32;
        let beam = |carriers, values| common_beam(carriers, values, antennas, amplitude);
        let mut ofdm = Ofdm::new(format.fft_size());
        let (short, long) = (beam(&format.used, Some(&format.short)), beam(&format.used, Some(&format.long)));
        let mut field = |grid: &Grid, antenna: usize, skipped: usize| {
            let mut symbol = vec![Sample::ZERO; format.fft_size()];
            format.used.scatter(&grid[(antenna, 0)], &mut symbol);
            ofdm.modulate(&mut symbol);
            symbol.into_iter().cycle().skip(skipped).take(10 * format.short_period())
        };
        let half = format.fft_size() / 2;
        let preamble =
            (0..antennas).map(|t| field(&short, t, 0).chain(field(&long, t, half)).collect()).collect();
        Ok(Self {
            common: beam(&format.data, None),
            common_pilots: beam(&format.pilots, Some(&format.pilot_values)),
            shaper: Shaper::new(&format, amplitude),
            format,
            antennas,
            amplitude,
            ofdm,
            preamble,
            symbol_count: 0,
            encoders: Default::default(),
            bytes: Vec::new(),
            symbols: Grid::default(),
            beams: Grid::default(),
            sent: Grid::default(),
            data: Grid::default(),
            bins: Vec::new(),
        })
    }

    /// Appends one of our frames. `payloads` holds each stream's packets, whose CRCs are filled in here.
    pub(crate) fn frame(
        &mut self,
        header: &Header,
        precoder: &Precoder,
        payloads: &[Vec<u8>],
        out: &mut [Vec<Sample>],
    ) {
        self.announce(header, out);
        let antenna_gain = self.amplitude / (self.antennas as f32).sqrt();
        self.beams.reset(self.antennas, self.antennas, self.format.data.len());
        for (antenna, block) in
            (0..self.antennas).flat_map(|t| (0..self.common.blocks()).map(move |b| (t, b)))
        {
            self.beams[(antenna, antenna)][block] = CLanes::splat(Sample::ONE);
        }
        self.training(header.sounding_symbols(), antenna_gain, out);
        if header.layout.streams.is_empty() {
            return;
        }

        self.precode(header, precoder, payloads);
        if header.layout.scheme.is_single_carrier() {
            return self.shaper.send(header, &self.data, &mut out[0]);
        }
        // Every scheme radiates the same: the energy is measured after the modulo.
        let energy = vectorised!(self.data.energy()) / (header.data_symbols * self.format.data.len()) as f32;
        let gain =
            if header.training_rounds == 0 { antenna_gain } else { self.amplitude / energy.max(1e-6).sqrt() };
        precoder.training_beams(&mut self.beams);
        self.training(header.training_symbols(), gain, out);
        precoder.preface(&mut self.symbols, &mut self.sent);
        self.modulate(gain, out);
        std::mem::swap(&mut self.sent, &mut self.data);
        self.modulate(gain, out);
        std::mem::swap(&mut self.sent, &mut self.data);
    }

    /// The start of one of our frames, up to the end of its header.
    pub(crate) fn announce(&mut self, header: &Header, out: &mut [Vec<Sample>]) {
        let header_symbols =
            self.format.control_symbols(8 * super::frame::header::CLASS_BYTES[header.class()]);
        self.open(Signal::covering(header_symbols + header.body_symbols(), header.class()), out);
        // A quarter turn tells the header from 802.11a data at 6 Mb/s.
        header.write(&mut self.bytes);
        let scrambler = Scrambler::new(CONTROL_SCRAMBLER_SEED);
        self.common_field(&Format::control_layout(), header_symbols, scrambler, Sample::I, out);
    }

    /// The training fields and SIGNAL.
    fn open(&mut self, signal: Signal, out: &mut [Vec<Sample>]) {
        out.iter_mut().zip(&self.preamble).for_each(|(out, preamble)| out.extend_from_slice(preamble));
        self.symbol_count = 0;
        // SIGNAL is not scrambled: scrambling it twice leaves that to the padding alone.
        let scrambler = Scrambler::new(CONTROL_SCRAMBLER_SEED);
        self.bytes.clear();
        self.bytes.extend(signal.to_bytes());
        scrambler.apply(&mut self.bytes);
        let symbols = self.format.control_symbols(SIGNAL_BITS);
        self.common_field(&Format::control_layout(), symbols, scrambler, Sample::ONE, out);
    }

    /// Sends `bytes` as one layer through the common beam.
    fn common_field(
        &mut self,
        layout: &Layout,
        symbols: usize,
        scrambler: Scrambler,
        turn: Sample,
        out: &mut [Vec<Sample>],
    ) {
        self.symbols.reset(1, symbols, self.format.data.len());
        self.encode(MAX_USERS, &layout.streams[0], &self.format.legacy_shape(layout), scrambler);
        self.sent.reshape(self.antennas, symbols, self.format.data.len());
        vectorised!(for symbol in 0..symbols {
            for antenna in 0..self.antennas {
                let weighted = self.symbols[(0, symbol)].iter().zip(&self.common[(antenna, 0)]);
                for (x, (&a, &weight)) in self.sent[(antenna, symbol)].iter_mut().zip(weighted) {
                    *x = a * weight * turn;
                }
            }
        });
        self.modulate(1.0, out);
    }

    /// Pads, scrambles, ends and codes `bytes`, and adds the result to `symbols`.
    fn encode(&mut self, encoder: usize, stream: &Stream, shape: &Shape, scrambler: Scrambler) {
        let (length, symbols, encoder) =
            (self.bytes.len(), self.symbols.columns(), &mut self.encoders[encoder]);
        self.bytes.resize((symbols * shape.data_bits()).div_ceil(8).max(length + 1), 0);
        scrambler.apply(&mut self.bytes);
        self.bytes[length] &= 0xFF << TAIL_BITS;
        encoder.load(shape, &self.bytes, symbols);
        vectorised!(for symbol in 0..symbols {
            stream.map(encoder.planes(symbol), symbol, &mut self.symbols);
        });
    }

    fn precode(&mut self, header: &Header, precoder: &Precoder, payloads: &[Vec<u8>]) {
        let (layout, carriers) = (&header.layout, self.format.data.len());
        self.symbols.reset(layout.rows(), layout.symbols_in(header.data_symbols), carriers);
        for (index, (stream, payload)) in layout.streams.iter().zip(payloads).enumerate() {
            self.bytes.clone_from(payload);
            self.bytes.chunks_mut(header.packet_bytes(index, &self.format)).for_each(seal_with_crc32);
            self.encode(index, stream, &layout.shape(stream, carriers), data_scrambler(header, stream));
        }
        precoder.apply(&self.symbols, &mut self.data);
    }

    /// Sends the long training sequence through each of `beams` at once, under orthogonal covers.
    fn training(&mut self, symbols: usize, gain: f32, out: &mut [Vec<Sample>]) {
        let layers = self.beams.columns();
        self.sent.reset(self.antennas, symbols, self.format.data.len());
        vectorised!(for symbol in 0..symbols {
            for layer in 0..layers {
                let weight = cover(layer, layers, symbol);
                for antenna in 0..self.antennas {
                    let known = self.beams[(antenna, layer)].iter().zip(&self.format.long_on_data[(0, 0)]);
                    for (x, (&beam, &long)) in self.sent[(antenna, symbol)].iter_mut().zip(known) {
                        *x += beam * long * weight;
                    }
                }
            }
        });
        self.modulate(gain, out);
    }

    /// Adds pilots to `sent`, transforms it and appends it with its prefixes, within full scale.
    fn modulate(&mut self, gain: f32, out: &mut [Vec<Sample>]) {
        let (size, prefix) = (self.format.fft_size(), self.format.numerology.prefix());
        let batch = (32 * 64 / size).max(1);
        vectorised!(self.sent.scale(gain));
        for (antenna, out) in out.iter_mut().enumerate() {
            for first in (0..self.sent.columns()).step_by(batch) {
                self.bins.clear();
                self.bins.resize(size * batch.min(self.sent.columns() - first), Sample::ZERO);
                vectorised!(for (symbol, bins) in (first..).zip(self.bins.chunks_exact_mut(size)) {
                    self.format.data.scatter(&self.sent[(antenna, symbol)], bins);
                    let sign = pseudo_random_sign(self.symbol_count + symbol);
                    for (k, &bin) in self.format.pilots.bins().iter().enumerate() {
                        bins[usize::from(bin)] =
                            self.common_pilots[(antenna, 0)][k / LANES].get(k % LANES) * sign;
                    }
                });
                self.ofdm.modulate(&mut self.bins);
                vectorised!(for axis in bytemuck::cast_slice_mut::<_, f32>(&mut self.bins) {
                    *axis = axis.clamp(-1.0, 1.0);
                });
                for symbol in self.bins.chunks_exact(size) {
                    out.extend_from_slice(&symbol[size - prefix..]);
                    out.extend_from_slice(symbol);
                }
            }
        }
        self.symbol_count += self.sent.columns();
    }
}

/// Differs between users and between frames, so that a repeated packet makes new samples.
pub(super) fn data_scrambler(header: &Header, stream: &Stream) -> Scrambler {
    Scrambler::new(usize::from(header.sequence) + 32 * stream.user)
}

/// `values` from every antenna, each a sample earlier than the last and with the phase of a chirp,
/// so that no direction is in a null across the band.
fn common_beam(carriers: &Carriers, values: Option<&Grid>, antennas: usize, amplitude: f32) -> Grid {
    let mut beam = Grid::zeros(antennas, 1, carriers.len());
    for antenna in 0..antennas {
        for block in 0..beam.blocks() {
            let value = values.map_or(CLanes::real(beam.occupied(block)), |values| values[(0, 0)][block]);
            beam[(antenna, 0)][block] = value * (amplitude / (antennas as f32).sqrt());
        }
        let chirp_turns = (antenna * antenna) as f32 / (2 * antennas) as f32;
        carriers.turn(&mut beam[(antenna, 0)], chirp_turns, antenna as f32);
    }
    beam
}
