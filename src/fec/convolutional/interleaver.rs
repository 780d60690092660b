//! Puncturing and interleaving in one table: where each coded bit of a symbol goes.

use crate::fec::CodeRate;
use crate::simd::Shuffle;
use arrayvec::ArrayVec;

const COLUMNS: usize = 16;

/// Where one user's coded bits can go in one symbol.
///
/// The places are *planes*: for each of the user's layers in turn, for each bit of its
/// constellation, `plane_length` subcarriers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Shape {
    pub code_rate: CodeRate,
    /// Bits per subcarrier on each layer.
    pub layer_bits: ArrayVec<usize, 8>,
    pub plane_length: usize,
    /// The user has `carriers` subcarriers, `carrier_step` apart from `first_carrier`.
    pub carriers: usize,
    pub first_carrier: usize,
    pub carrier_step: usize,
    /// 802.11a puts successive bits a sixteenth of the band apart, so that one wide fade takes a
    /// run of them. Otherwise they go seven sixteenths apart.
    pub is_802_11a: bool,
}

impl Shape {
    pub fn planes(&self) -> usize {
        self.layer_bits.iter().sum()
    }

    /// The length of all the planes of a symbol.
    pub fn places(&self) -> usize {
        self.planes() * self.plane_length
    }

    /// Data bits per symbol. Places left after the last whole puncturing period repeat the first.
    pub fn data_bits(&self) -> usize {
        self.code_rate.data_bits(self.planes() * self.carriers)
    }
}

/// Shapes whose tables are kept, since rate control goes back and forth among a few.
const KEPT_SHAPES: usize = 8;

/// The tables of one direction, the one last asked for first.
#[derive(Debug, Clone, Default)]
pub(super) struct Interleaver {
    tables: ArrayVec<(Shape, Shuffle), KEPT_SHAPES>,
    moves: Vec<[u32; 2]>,
}

impl Interleaver {
    /// Gets ready to send a symbol's unpunctured code to its planes, with zeros in other users' places.
    pub fn prepare_to_planes(&mut self, shape: &Shape) {
        self.prepare(shape, |pair| pair);
    }

    /// Gets ready for the way back, with zeros for the punctured bits.
    pub fn prepare_to_code(&mut self, shape: &Shape) {
        self.prepare(shape, |[code, planes]| [planes, code]);
    }

    fn prepare(&mut self, shape: &Shape, from_and_to: fn([u32; 2]) -> [u32; 2]) {
        let index = self.tables.iter().position(|(known, _)| known == shape).unwrap_or_else(|| {
            let mut shuffle = if self.tables.is_full() {
                self.tables.remove(KEPT_SHAPES - 1).1
            } else {
                Shuffle::default()
            };
            list_moves(shape, &mut self.moves);
            let lengths = [2 * shape.data_bits(), shape.places()].map(|length| length as u32);
            let lengths = from_and_to(lengths).map(|length| length as usize);
            shuffle.plan(lengths, self.moves.iter().copied().map(from_and_to));
            self.tables.push((shape.clone(), shuffle));
            self.tables.len() - 1
        });
        self.tables[..=index].rotate_right(1);
    }

    #[inline(always)]
    pub fn table(&mut self) -> &mut Shuffle {
        &mut self.tables[0].1
    }
}

/// Lists pairs of an index into the unpunctured code and an index into the planes.
fn list_moves(shape: &Shape, moves: &mut Vec<[u32; 2]>) {
    moves.clear();
    let kept = shape.code_rate.kept();
    let usable = shape.planes() * shape.carriers / kept.len() * kept.len();
    let unpunctured = |sent: usize| {
        let sent = sent % usable;
        sent / kept.len() * 2 * (kept.len() - 1) + kept[sent % kept.len()]
    };
    let mut first_plane = 0;
    for (layer, &bits) in shape.layer_bits.iter().enumerate() {
        // Layers start in different parts of the band, since they tend to fade together.
        let shift = layer * shape.carriers / shape.layer_bits.len();
        permute(bits, shape.carriers, if shape.is_802_11a { 1 } else { 7 }, |k, place| {
            let carrier = shape.first_carrier + (place / bits + shift) % shape.carriers * shape.carrier_step;
            let plane = first_plane + place % bits;
            let from = unpunctured(deal(&shape.layer_bits, layer, k));
            moves.push([from as u32, (plane * shape.plane_length + carrier) as u32]);
        });
        first_plane += bits;
    }
}

/// The place in the sent code of a layer's bit `k`: layers take turns, an axis's worth at a time.
fn deal(layer_bits: &[usize], layer: usize, k: usize) -> usize {
    let total =
        |layers: &[usize], share: fn(usize) -> usize| layers.iter().map(|&bits| share(bits)).sum::<usize>();
    let (bits, on_i, on_q) = (layer_bits[layer], |bits: usize| bits.div_ceil(2), |bits: usize| bits / 2);
    let round = k / bits * total(layer_bits, |bits| bits);
    match (k % bits).checked_sub(on_i(bits)) {
        None => round + total(&layer_bits[..layer], on_i) + k % bits,
        Some(bit) => round + total(layer_bits, on_i) + total(&layer_bits[..layer], on_q) + bit,
    }
}

/// 802.11a's two permutations for any number of subcarriers: write rows of 16, read columns,
/// then rotate the bits of each axis so that no run of the code gets only the weak ones.
fn permute(bits: usize, carriers: usize, column_step: usize, mut place_bit: impl FnMut(usize, usize)) {
    let per_axis = bits.div_ceil(2);
    let columns = (0..COLUMNS).map(|turn| turn * column_step % COLUMNS);
    let mut rotation = 0;
    for (i, k) in columns.flat_map(|column| (column..bits * carriers).step_by(COLUMNS)).enumerate() {
        if i % per_axis == 0 {
            rotation = k % COLUMNS % per_axis;
        }
        place_bit(k, i - i % per_axis + (i + per_axis - rotation) % per_axis);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_802_11a_formulas_hold() {
        for bits in [1, 2, 4, 6] {
            let (n, s) = (48 * bits, (bits / 2).max(1));
            permute(bits, 48, 1, |k, place| {
                let i = n / 16 * (k % 16) + k / 16;
                assert_eq!(place, s * (i / s) + (i + n - 16 * i / n) % s);
            });
        }
    }

    #[test]
    fn any_shape_fills_each_place_once_and_sends_every_kept_bit() {
        for (layer_bits, carriers) in [(&[1][..], 13), (&[6, 1], 48), (&[8, 4, 2, 6], 101), (&[6], 25)] {
            for code_rate in CodeRate::CONVOLUTIONAL {
                let shape = Shape {
                    code_rate,
                    layer_bits: layer_bits.try_into().unwrap(),
                    plane_length: 2 * carriers,
                    carriers,
                    first_carrier: 1,
                    carrier_step: 2,
                    is_802_11a: false,
                };
                let mut moves = Vec::new();
                list_moves(&shape, &mut moves);
                let (mut code, mut places): (Vec<_>, Vec<_>) =
                    moves.into_iter().map(<(u32, u32)>::from).unzip();
                places.sort_unstable();
                assert!(places.into_iter().eq((1..(shape.planes() * 2 * carriers) as u32).step_by(2)));
                code.sort_unstable();
                code.dedup();
                let period = 2 * (code_rate.kept().len() - 1);
                let kept = (0..2 * shape.data_bits()).filter(|i| code_rate.kept().contains(&(i % period)));
                assert!(code.into_iter().map(|i| i as usize).eq(kept));
            }
        }
    }
}
