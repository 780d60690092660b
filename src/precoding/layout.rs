//! Who gets which layers and subcarriers, and at what rate: all that a receiver is told.

use super::{BlockCode, PLAIN, Scheme};
use crate::dsp::{Grid, MAX_LAYERS, MAX_USERS, Qam};
use crate::fec::{CodeRate, Shape};
use crate::simd::{LANES, Lanes};
use arrayvec::ArrayVec;

/// One user's share of a frame. It holds one codeword, spread over all its layers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Stream {
    pub user: usize,
    /// The user has the subcarriers whose number is this, modulo the layout's `groups`.
    pub group: usize,
    pub first_layer: usize,
    /// The constellation of each of its layers. Under a block code there is just one.
    pub qams: ArrayVec<Qam, MAX_LAYERS>,
    pub code_rate: CodeRate,
}

/// The arrangement of a frame's data.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Layout {
    pub scheme: &'static Scheme,
    /// Inputs of the precoder.
    pub layers: usize,
    pub code: Option<BlockCode>,
    /// Interleaved sets of subcarriers.
    pub groups: usize,
    pub streams: ArrayVec<Stream, MAX_USERS>,
}

impl Default for Layout {
    /// No data for anyone.
    fn default() -> Self {
        Self { scheme: &PLAIN, layers: 1, code: None, groups: 1, streams: ArrayVec::new() }
    }
}

impl Layout {
    /// One unprecoded layer.
    pub fn single(qam: Qam, code_rate: CodeRate) -> Self {
        let stream =
            Stream { user: 0, group: 0, first_layer: 0, qams: [qam].into_iter().collect(), code_rate };
        Self { streams: [stream].into_iter().collect(), ..Self::default() }
    }

    /// Gives every layer the same rate.
    pub fn set_rate(&mut self, qam: Qam, code_rate: CodeRate) {
        for stream in &mut self.streams {
            stream.qams.fill(qam);
            stream.code_rate = code_rate;
        }
    }

    /// QAM symbols sent side by side on a subcarrier.
    pub fn rows(&self) -> usize {
        if self.code.is_some() { 1 } else { self.layers }
    }

    /// OFDM symbols in one block of the code.
    pub fn block_slots(&self) -> usize {
        self.code.map_or(1, BlockCode::slots)
    }

    /// The QAM symbols, one after another, that fit in `slots` OFDM symbols.
    pub fn symbols_in(&self, slots: usize) -> usize {
        slots / self.block_slots() * self.code.map_or(1, BlockCode::symbols)
    }

    /// The constellation on a layer of a subcarrier, if any stream uses it.
    pub fn qam_at(&self, layer: usize, carrier: usize) -> Option<Qam> {
        let row = if self.code.is_some() { 0 } else { layer };
        let mut streams = self.streams.iter().filter(|stream| stream.group == carrier % self.groups);
        streams.find_map(|stream| stream.qams.get(row.checked_sub(stream.first_layer)?).copied())
    }

    /// 1 in the lanes of a block whose subcarriers are in the stream's set, else 0.
    #[inline(always)]
    pub fn lanes_of(&self, stream: &Stream, block: usize) -> Lanes {
        match self.groups {
            1 => Lanes::ONE,
            groups => Lanes::from_fn(|lane| f32::from((block * LANES + lane) % groups == stream.group)),
        }
    }

    /// Where the coded bits of a stream go, among `carriers` subcarriers in all.
    pub fn shape(&self, stream: &Stream, carriers: usize) -> Shape {
        Shape {
            code_rate: stream.code_rate,
            layer_bits: stream.qams.iter().map(|qam| qam.bits()).collect(),
            plane_length: carriers.next_multiple_of(LANES),
            carriers: (carriers - stream.group).div_ceil(self.groups),
            first_carrier: stream.group,
            carrier_step: self.groups,
            is_802_11a: false,
        }
    }
}

impl Stream {
    /// Adds the QAM symbols of some bit planes to one column of `symbols`.
    #[inline(always)]
    pub fn map(&self, mut planes: &[[i8; LANES]], column: usize, symbols: &mut Grid) {
        let blocks = symbols.blocks();
        for (layer, qam) in self.qams.iter().enumerate() {
            for (block, symbol) in symbols[(self.first_layer + layer, column)].iter_mut().enumerate() {
                *symbol += qam.map(
                    #[inline(always)]
                    |bit| planes[bit * blocks + block],
                );
            }
            planes = &planes[qam.bits() * blocks..];
        }
    }
}
