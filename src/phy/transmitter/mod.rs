//! Frames to samples.

mod coder;
mod modulator;
mod packets;
mod piece;
mod wifi;

pub(crate) use coder::Payload;
pub use packets::Sent;

use super::frame::format::cover;
use super::frame::header::{CLASS_BYTES, SOUNDING_STEP};
use super::single_carrier::Shaper;
use super::wifi::{SIGNAL_BITS, Signal};
use super::{Format, Header};
use crate::dsp::{Carriers, Grid, MAX_ANTENNAS, MAX_USERS, Numerology, Ofdm, from_db};
use crate::error::require_within;
use crate::fec::{CodeRate, Scrambler};
use crate::precoding::{Layout, Precoder};
use crate::simd::{CLanes, vectorised};
use crate::tasks::{Executor, Queue};
use crate::{Result, Sample};
use coder::Coder;
use modulator::Modulator;
use piece::Piece;
use std::ops::Range;
use std::sync::Arc;

/// The data of a frame is modulated in pieces of about this length, prefixes aside.
const PIECE_SAMPLES: usize = 4096;

/// The scrambler phase of SIGNAL's padding and of the header.
pub(super) const CONTROL_SCRAMBLER_SEED: usize = 93;

type OnPiece<'a> = dyn FnMut(&mut [Vec<Sample>]) + 'a;

/// Makes the samples of whole frames. It holds no state from one frame to the next.
pub struct Transmitter {
    format: Format,
    antennas: usize,
    /// What a subcarrier of unit energy, summed over antennas, is multiplied by.
    amplitude: f32,
    modulator: Modulator,
    /// The beam that all users hear on the data subcarriers, times `amplitude`.
    common: Grid,
    preamble: Vec<Vec<Sample>>,
    /// Symbols since the long training, which set the sign of the pilots.
    symbol_count: usize,
    /// One per stream and one for control, so that each keeps its interleaver table.
    coders: [Coder; MAX_USERS],
    control: Coder,
    bytes: Vec<u8>,
    symbols: Grid,
    beams: Grid,
    sent: Grid,
    data: Grid,
    shaper: Shaper,
    /// The work of other threads, and their copy of the frame's precoder.
    pieces: Queue<Piece>,
    shared: Arc<Precoder>,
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
            modulator: Modulator::new(&format, &beam(&format.pilots, Some(&format.pilot_values))),
            shaper: Shaper::new(&format, amplitude),
            format,
            antennas,
            amplitude,
            preamble,
            symbol_count: 0,
            coders: Default::default(),
            control: Coder::default(),
            bytes: Vec::new(),
            symbols: Grid::default(),
            beams: Grid::default(),
            sent: Grid::default(),
            data: Grid::default(),
            pieces: Queue::default(),
            shared: Arc::default(),
        })
    }

    /// Lends it threads, which precode and modulate all but the first piece of each frame.
    pub(crate) fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.pieces.set_executor(executor);
    }

    /// Appends one of our frames, with a payload for each stream.
    pub(crate) fn frame(
        &mut self,
        header: &Header,
        precoder: &Precoder,
        payloads: &[Payload],
        out: &mut [Vec<Sample>],
    ) {
        self.frame_in_pieces(header, precoder, payloads, out, &mut |_| {});
    }

    /// The same, but `on_piece` may take what is in `out` whenever more is still to come. So the
    /// start of a frame can be on its way to the radio while the rest is modulated.
    pub(crate) fn frame_in_pieces(
        &mut self,
        header: &Header,
        precoder: &Precoder,
        payloads: &[Payload],
        out: &mut [Vec<Sample>],
        on_piece: &mut OnPiece,
    ) {
        self.announce(header, out);
        if header.sounding_after == 0 {
            self.sound(header, out);
        }
        if header.layout.streams.is_empty() {
            return;
        }
        on_piece(out);
        for (index, (coder, payload)) in
            self.coders.iter_mut().zip(payloads).enumerate().take(header.layout.streams.len())
        {
            coder.load(header, index, payload, &self.format);
        }
        if header.layout.scheme.is_single_carrier() {
            self.map(header, 0..header.data_symbols);
            precoder.apply(&self.symbols, &mut self.data);
            return self.shaper.send(header, &self.data, &mut out[0]);
        }
        self.data(header, precoder, out, on_piece);
    }

    /// Sends the training and the data, with any sounding that lies within the data.
    fn data(
        &mut self,
        header: &Header,
        precoder: &Precoder,
        out: &mut [Vec<Sample>],
        on_piece: &mut OnPiece,
    ) {
        let piece_symbols = (PIECE_SAMPLES / self.format.fft_size()).max(SOUNDING_STEP);
        // The gain, and the number of the first data symbol, which the first piece settles.
        let (mut first, mut settled) = (0, None);
        while first < header.data_symbols {
            let stop =
                if first < header.sounding_after { header.sounding_after } else { header.data_symbols };
            let end = stop.min(first + piece_symbols);
            self.map(header, first..end);
            match settled.filter(|_| self.pieces.has_executor()) {
                Some((gain, start)) => self.hand_out(gain, start + data_offset(header, first), end),
                None => {
                    precoder.apply(&self.symbols, &mut self.data);
                    let (gain, start) = *settled
                        .get_or_insert_with(|| (self.train(header, precoder, out), self.symbol_count));
                    self.modulator.run(&mut self.data, gain, start + data_offset(header, first), out);
                    self.end_piece(header, start, end, out, on_piece);
                    if self.pieces.has_executor() {
                        Arc::get_mut(&mut self.shared).expect("every piece has let go").copy_from(precoder);
                    }
                }
            }
            first = end;
            let (start, is_last) = (settled.map_or(0, |(_, start)| start), end == header.data_symbols);
            while let Some(piece) = if is_last { self.pieces.pop() } else { self.pieces.pop_ready() } {
                let end = piece.deliver(out);
                self.end_piece(header, start, end, out, on_piece);
            }
        }
    }

    /// Has another thread send `symbols`.
    fn hand_out(&mut self, gain: f32, first_symbol: usize, end: usize) {
        let mut piece = self.pieces.spare_or(|| Piece::new(self.modulator.clone(), self.antennas));
        std::mem::swap(&mut piece.symbols, &mut self.symbols);
        (piece.gain, piece.first_symbol, piece.end) = (gain, first_symbol, end);
        piece.precoder = Some(Arc::clone(&self.shared));
        self.pieces.push(piece);
    }

    /// What follows the first `end` data symbols, which began with symbol number `start`.
    fn end_piece(
        &mut self,
        header: &Header,
        start: usize,
        end: usize,
        out: &mut [Vec<Sample>],
        on_piece: &mut OnPiece,
    ) {
        if end == header.sounding_after {
            self.symbol_count = start + end;
            self.sound(header, out);
        }
        if end < header.data_symbols {
            on_piece(out);
        }
    }

    /// The start of one of our frames, up to the end of its header and schedule.
    pub(crate) fn announce(&mut self, header: &Header, out: &mut [Vec<Sample>]) {
        let header_symbols = self.format.control_symbols(8 * CLASS_BYTES[header.class()]);
        let schedule_symbols = header.schedule_symbols(&self.format);
        self.open(
            Signal::covering(header_symbols + schedule_symbols + header.body_symbols(), header.class()),
            out,
        );
        // A quarter turn tells the header from 802.11a data at 6 Mb/s.
        header.write(&mut self.bytes);
        let scrambler = Scrambler::new(CONTROL_SCRAMBLER_SEED);
        self.common_field(&Format::control_layout(), header_symbols, scrambler, Sample::I, out);
        if let Some((qam, _)) = header.schedule {
            header.write_schedule(&mut self.bytes);
            self.common_field(
                &Layout::single(qam, CodeRate::Half),
                schedule_symbols,
                scrambler,
                Sample::ONE,
                out,
            );
        }
    }

    /// What each antenna sends when it has a layer to itself.
    fn antenna_gain(&self) -> f32 {
        self.amplitude / (self.antennas as f32).sqrt()
    }

    fn sound(&mut self, header: &Header, out: &mut [Vec<Sample>]) {
        self.beams.reset(self.antennas, self.antennas, self.format.data.len());
        for antenna in 0..self.antennas {
            self.beams[(antenna, antenna)].fill(CLanes::splat(Sample::ONE));
        }
        self.training(header.sounding_symbols(), self.antenna_gain(), out);
    }

    /// Sends the training and any preface, and returns the gain that the data must have too.
    fn train(&mut self, header: &Header, precoder: &Precoder, out: &mut [Vec<Sample>]) -> f32 {
        // Every scheme radiates the same: the energy is measured after the modulo, on the first piece.
        let energy = vectorised!(self.data.energy()) / (self.data.columns() * self.format.data.len()) as f32;
        let gain = if header.training_rounds == 0 {
            self.antenna_gain()
        } else {
            self.amplitude / energy.max(1e-6).sqrt()
        };
        precoder.training_beams(&mut self.beams);
        self.training(header.training_symbols(), gain, out);
        precoder.preface(&mut self.symbols, &mut self.sent);
        self.modulate(gain, out);
        gain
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
        self.control.load_convolutional(&self.bytes, &self.format.legacy_shape(layout), symbols, scrambler);
        self.control.map(&layout.streams[0], 0, &mut self.symbols);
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

    /// Fills `symbols` with the QAM symbols of some of the frame's data symbols.
    fn map(&mut self, header: &Header, slots: Range<usize>) {
        let layout = &header.layout;
        let columns = layout.symbols_in(slots.start)..layout.symbols_in(slots.end);
        self.symbols.reset(layout.rows(), columns.len(), self.format.data.len());
        for (coder, stream) in self.coders.iter_mut().zip(&layout.streams) {
            coder.map(stream, columns.start, &mut self.symbols);
        }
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

    /// Appends `sent` as the next symbols.
    fn modulate(&mut self, gain: f32, out: &mut [Vec<Sample>]) {
        self.modulator.run(&mut self.sent, gain, self.symbol_count, out);
        self.symbol_count += self.sent.columns();
    }
}

/// The symbols on the air from the first data symbol to this one.
fn data_offset(header: &Header, symbol: usize) -> usize {
    symbol + if (1..=symbol).contains(&header.sounding_after) { header.sounding_symbols() } else { 0 }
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
