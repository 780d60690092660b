//! Who gets which layers and subcarriers, and at what rate: all that a receiver is told.

use super::order::by_subband;
use super::{BlockCode, PLAIN, SUBBANDS, Scheme, subband_carriers, subband_of};
use crate::dsp::{Grid, MAX_LAYERS, MAX_USERS, Qam, mirror};
use crate::fec::{CodeRate, Planes, Shape, ldpc};
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use arrayvec::ArrayVec;

/// Symbols that are mapped at once.
const MAP_SYMBOLS: usize = 32;

/// Their levels on each axis of one block.
#[repr(align(64))]
struct Axes([[[i16; LANES]; MAP_SYMBOLS]; 2]);

/// A set of layers, one bit each.
pub(crate) type LayerSet = u8;

/// The constellation of one layer in each subband; `None` where it is not sent.
pub(crate) type Loading = [Option<Qam>; SUBBANDS];

/// One user's share of a frame. Its code runs across all its layers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Stream {
    pub user: usize,
    /// The user has the subcarriers whose number is this, modulo the layout's `groups`.
    pub group: usize,
    pub first_layer: usize,
    /// The widest constellation of each of its layers. Under a block code there is just one.
    pub qams: ArrayVec<Qam, MAX_LAYERS>,
    /// For each layer; empty if `qams` hold across the band.
    pub loading: ArrayVec<Loading, MAX_LAYERS>,
    /// Under LDPC the sizes of the blocks say it more finely.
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
        let stream = Stream { code_rate, ..Stream::new(0, 0, 0, 1, qam) };
        Self { streams: [stream].into_iter().collect(), ..Self::default() }
    }

    /// Gives every layer the same rate.
    pub fn set_rate(&mut self, qam: Qam, code_rate: CodeRate) {
        for stream in &mut self.streams {
            stream.qams.fill(qam);
            stream.loading.clear();
            stream.code_rate = code_rate;
        }
    }

    /// QAM symbols sent side by side on a subcarrier.
    pub fn rows(&self) -> usize {
        if self.code.is_some() { 1 } else { self.layers }
    }

    /// Whether a layer's constellation may change across the band.
    pub fn can_load(&self) -> bool {
        self.code.is_none() && self.groups == 1 && !self.scheme.is_single_carrier()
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
    pub fn qam_at(&self, layer: usize, carrier: usize, carriers: usize) -> Option<Qam> {
        let row = if self.code.is_some() { 0 } else { layer };
        let mut streams = self.streams.iter().filter(|stream| stream.group == carrier % self.groups);
        streams.find_map(|stream| {
            stream.qam_in(row.checked_sub(stream.first_layer)?, subband_of(carrier, carriers))
        })
    }

    /// 1 in the lanes of a block whose subcarriers are in the stream's set, else 0.
    #[inline(always)]
    pub fn lanes_of(&self, stream: &Stream, block: usize) -> Lanes {
        match self.groups {
            1 => Lanes::ONE,
            groups => Lanes::from_fn(|lane| f32::from((block * LANES + lane) % groups == stream.group)),
        }
    }

    /// The subcarriers that a stream has in one subband.
    pub fn carriers_of(
        &self,
        stream: &Stream,
        subband: usize,
        carriers: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let (groups, group) = (self.groups, stream.group);
        subband_carriers(subband, carriers).filter(move |carrier| groups == 1 || carrier % groups == group)
    }

    /// The coded bits that a stream has in one symbol.
    pub fn symbol_bits(&self, stream: &Stream, carriers: usize) -> usize {
        let in_subband = |subband| {
            let qams = (0..stream.qams.len()).filter_map(|layer| stream.qam_in(layer, subband));
            qams.map(Qam::bits).sum::<usize>() * self.carriers_of(stream, subband, carriers).count()
        };
        (0..SUBBANDS).map(in_subband).sum()
    }

    /// Makes an LDPC interleaver ready for `symbols` symbols of a stream.
    pub fn plan_interleaver(
        &self,
        stream: &Stream,
        carriers: usize,
        symbols: usize,
        interleaver: &mut ldpc::Interleaver,
    ) {
        let plane_length = carriers.next_multiple_of(LANES);
        let planes = stream.qams.iter().enumerate().flat_map(|(layer, &widest)| {
            (0..widest.bits())
                .map(move |bit| (layer, bit / widest.bits_per_axis(), bit % widest.bits_per_axis()))
        });
        let places = planes.clone().enumerate().flat_map(|(plane, (layer, axis, bit))| {
            let has_bit = move |qam: Qam| bit < qam.bits_per_axis() && (axis == 0 || qam != Qam::Bpsk);
            (0..SUBBANDS).flat_map(move |subband| {
                let qam = stream.qam_in(layer, subband).filter(|&qam| has_bit(qam));
                let is_weak = bit > 0 && qam.is_some_and(|qam| bit + 1 == qam.bits_per_axis());
                let carriers = self.carriers_of(stream, subband, carriers).filter(move |_| qam.is_some());
                carriers.map(move |carrier| (plane * plane_length + carrier, is_weak))
            })
        });
        interleaver.plan(planes.count() * plane_length, places, symbols);
    }

    /// Where the convolutionally coded bits of a stream go, among `carriers` subcarriers in all.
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
    pub fn new(user: usize, group: usize, first_layer: usize, layers: usize, qam: Qam) -> Self {
        let qams = std::iter::repeat_n(qam, layers).collect();
        Self { user, group, first_layer, qams, loading: ArrayVec::new(), code_rate: CodeRate::Half }
    }

    /// The constellation of one of its layers in a subband.
    #[inline(always)]
    pub fn qam_in(&self, layer: usize, subband: usize) -> Option<Qam> {
        self.loading.get(layer).map_or(self.qams.get(layer).copied(), |loading| loading[subband])
    }

    pub fn set_loading(&mut self, layers: &[Loading]) {
        self.qams = layers
            .iter()
            .map(|loading| loading.iter().flatten().max().copied().unwrap_or(Qam::Bpsk))
            .collect();
        let is_even = layers.iter().zip(&self.qams).all(|(loading, &qam)| *loading == [Some(qam); SUBBANDS]);
        self.loading = layers.iter().copied().filter(|_| !is_even).collect();
    }

    /// Adds its QAM symbols, from number `first` on, to all the columns of `symbols`.
    pub fn map(&self, source: &mut dyn Planes, first: usize, symbols: &mut Grid) {
        let mut done = 0;
        while done < symbols.columns() {
            done += self.map_batch(source.starting_at(first + done), done, symbols);
        }
    }

    /// The same for a few columns from `first` on. Returns how many.
    fn map_batch(&self, planes: &[[i8; LANES]], first: usize, symbols: &mut Grid) -> usize {
        let (blocks, carriers, rows) = (symbols.blocks(), symbols.carriers(), symbols.rows());
        let planes = planes.chunks_exact(self.qams.iter().map(|qam| qam.bits() * blocks).sum());
        let count = planes.len().min(symbols.columns() - first).min(MAP_SYMBOLS);
        let (columns, mut first_plane) = (symbols.columns_mut(first..first + count), 0);
        for (layer, &widest) in self.qams.iter().enumerate() {
            // The leading bits of the widest constellation alone give a smaller one, in the square of the widest.
            let scale = |qam: Qam| qam.fold_limit() / widest.fold_limit();
            let units =
                std::array::from_fn(|subband| widest.unit() * self.qam_in(layer, subband).map_or(1.0, scale));
            vectorised!(|fma| for block in 0..blocks {
                let (unit, place) =
                    (by_subband(&units, block, carriers), (self.first_layer + layer) * blocks + block);
                let (planes, per_axis, mut levels) =
                    (planes.clone(), widest.bits_per_axis(), Axes([[[0; LANES]; MAP_SYMBOLS]; 2]));
                for (axis, levels) in levels.0.iter_mut().enumerate().take(widest.axes()) {
                    for bit in (0..per_axis).rev() {
                        let (middle, signs) = (
                            widest.middle_level(bit),
                            (first_plane + axis * per_axis + bit) * blocks + block,
                        );
                        for (levels, planes) in levels.iter_mut().zip(planes.clone()) {
                            *levels = mirror(*levels, middle, planes[signs]);
                        }
                    }
                }
                for ((column, i), q) in
                    columns.chunks_exact_mut(rows * blocks).zip(&levels.0[0]).zip(&levels.0[1])
                {
                    let levels = CLanes {
                        re: Lanes::from_fn(|lane| i[lane].into()),
                        im: Lanes::from_fn(|lane| q[lane].into()),
                    };
                    column[place] = fma.add_scaled(column[place], levels, unit);
                }
            });
            first_plane += widest.bits();
        }
        count
    }
}
