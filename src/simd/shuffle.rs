//! A fixed rearrangement of the bytes of each row, which is what an interleaver does to each symbol.
//!
//! Without AVX-512 VBMI, no instruction moves bytes far enough. So sixteen rows are transposed, which
//! makes each place a vector of its own. Those are picked in the new order, and transposed back.

use super::vectorised;
use bytemuck::{cast_slice, cast_slice_mut};
use wide::u8x16;

/// Bytes that must follow the last row, in the source and in the output.
pub(crate) const SLACK_BYTES: usize = 64;
/// Rows that are rearranged for the price of one.
pub(crate) const SHUFFLE_ROWS: usize = 16;
/// Fewer rows than this are quicker a byte at a time.
const FEW_ROWS: usize = 4;
/// The source of a byte that is to be zero.
const NOWHERE: u32 = u32::MAX;

/// Sixteen bytes of sixteen rows.
type Square = [u8x16; SHUFFLE_ROWS];

/// The bytes of one 64-byte output that come from one 64-byte source.
#[derive(Debug, Clone, Copy)]
struct Step {
    lanes: u64,
    source_offset: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Shuffle {
    /// The length of a row in the source and in the output.
    lengths: [usize; 2],
    /// Where each output byte comes from, filled up to whole squares.
    sources: Vec<u32>,
    transposed: Vec<Square>,
    /// The plan for AVX-512: for each output, the places within the sources and the number of steps.
    outputs: Vec<([i8; 64], usize)>,
    steps: Vec<Step>,
}

impl Shuffle {
    /// Plans for rows of these lengths in the source and in the output, from pairs of places in the
    /// two. The other bytes of the output become zero.
    pub fn plan(&mut self, lengths: [usize; 2], moves: impl Iterator<Item = [u32; 2]>) {
        self.lengths = lengths;
        self.sources.clear();
        self.sources.resize(lengths[1].next_multiple_of(SHUFFLE_ROWS), NOWHERE);
        moves.for_each(|[from, to]| self.sources[to as usize] = from);
        self.transposed.resize(lengths[0].div_ceil(SHUFFLE_ROWS), Square::default());
        self.outputs.clear();
        self.steps.clear();
        for sources in self.sources.chunks(64) {
            let (first_step, mut places) = (self.steps.len(), [0; 64]);
            for (lane, &source) in sources.iter().enumerate().filter(|(_, source)| **source != NOWHERE) {
                let source_offset = source as usize / 64 * 64;
                places[lane] = (source % 64) as i8;
                match self.steps[first_step..].iter_mut().rfind(|step| step.source_offset == source_offset) {
                    Some(step) => step.lanes |= 1 << lane,
                    None => self.steps.push(Step { lanes: 1 << lane, source_offset }),
                }
            }
            self.outputs.push((places, self.steps.len() - first_step));
        }
    }

    /// Fills the start of `output` with up to [`SHUFFLE_ROWS`] rows. It may also clear the slack after them.
    #[allow(unsafe_code, reason = "calling code built for an instruction set found at run time")]
    pub fn apply(&mut self, rows: usize, source: &[i8], output: &mut [i8]) {
        #[cfg(target_arch = "x86_64")]
        if super::Isa::active() == super::Isa::Avx512 && is_x86_feature_detected!("avx512vbmi") {
            let [from, to] = self.lengths;
            for row in 0..rows {
                // SAFETY: both were just checked.
                unsafe { self.apply_vbmi(&source[row * from..], &mut output[row * to..]) };
            }
            return;
        }
        if rows < FEW_ROWS {
            self.by_bytes(rows, source, output)
        } else {
            self.by_squares(rows, source, output)
        }
    }

    fn by_bytes(&mut self, rows: usize, source: &[i8], output: &mut [i8]) {
        let [from, to] = self.lengths;
        for row in 0..rows {
            let source = &source[row * from..];
            for (byte, &place) in output[row * to..][..to].iter_mut().zip(&self.sources) {
                *byte = source.get(place as usize).copied().unwrap_or(0);
            }
        }
    }

    fn by_squares(&mut self, rows: usize, source: &[i8], output: &mut [i8]) {
        let Self { lengths: [from, to], sources, transposed, .. } = self;
        vectorised!({
            read_squares(cast_slice(source), (rows, *from), transposed);
            write_squares(transposed.as_flattened(), sources, (rows, *to), cast_slice_mut(output));
        });
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    #[allow(unsafe_code, reason = "SIMD loads and stores")]
    fn apply_vbmi(&self, source: &[i8], output: &mut [i8]) {
        use std::arch::x86_64::*;
        // SAFETY: the slice has just been cut to the 64 bytes that are read.
        let load = |bytes: &[i8]| unsafe { _mm512_loadu_epi8(bytes[..64].as_ptr()) };
        let mut steps = self.steps.as_slice();
        for (output, (places, count)) in output.as_chunks_mut::<64>().0.iter_mut().zip(&self.outputs) {
            let (places, mut bytes, (own, later)) =
                (load(places), _mm512_setzero_si512(), steps.split_at(*count));
            steps = later;
            for step in own {
                bytes = _mm512_mask_permutexvar_epi8(
                    bytes,
                    step.lanes,
                    places,
                    load(&source[step.source_offset..]),
                );
            }
            // SAFETY: the array has the 64 bytes that are written.
            unsafe { _mm512_storeu_epi8(output.as_mut_ptr(), bytes) };
        }
    }
}

#[inline(always)]
fn read_squares(source: &[u8], (rows, length): (usize, usize), squares: &mut [Square]) {
    for row in 0..rows.min(SHUFFLE_ROWS) {
        for (square, &bytes) in squares.iter_mut().zip(source[row * length..].as_chunks().0) {
            square[row] = u8x16::new(bytes);
        }
    }
    for square in squares {
        *square = transpose(*square);
    }
}

#[inline(always)]
fn write_squares(places: &[u8x16], sources: &[u32], (rows, length): (usize, usize), output: &mut [u8]) {
    let mut square = Square::default();
    // Backwards, because the last square of a row may spill into the first of the next.
    for index in (0..sources.len() / SHUFFLE_ROWS).rev() {
        for (bytes, &place) in square.iter_mut().zip(&sources.as_chunks::<SHUFFLE_ROWS>().0[index]) {
            *bytes = places.get(place as usize).copied().unwrap_or_default();
        }
        let mut first = index * SHUFFLE_ROWS;
        for bytes in &transpose(square)[..rows] {
            output[first..first + SHUFFLE_ROWS].copy_from_slice(bytes.as_array());
            first += length;
        }
    }
}

/// Four perfect shuffles, each of which rotates the eight bits of a byte's address by one.
#[inline(always)]
fn transpose(square: Square) -> Square {
    riffle(riffle(riffle(riffle(square))))
}

#[inline(always)]
fn riffle(square: Square) -> Square {
    let mut riffled = square;
    for i in 0..SHUFFLE_ROWS / 2 {
        let (first, second) = (square[i], square[i + SHUFFLE_ROWS / 2]);
        riffled[2 * i] = u8x16::unpack_low(first, second);
        riffled[2 * i + 1] = u8x16::unpack_high(first, second);
    }
    riffled
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_path_moves_the_planned_bytes_and_clears_the_rest() {
        const WIDTH: u32 = 901;
        let mut shuffle = Shuffle::default();
        for (length, rows) in [(1, 16), (15, 5), (63, 1), (64, 16), (333, 11)] {
            let source: Vec<i8> = (0..rows * WIDTH + 64).map(|i| (i % 251) as i8).collect();
            let from = |to: u32| (to % 5 != 3).then_some((to * to + 900) % WIDTH);
            shuffle
                .plan([WIDTH as usize, length as usize], (0..length).filter_map(|to| Some([from(to)?, to])));
            let byte =
                |i: u32| from(i % length).map_or(0, |from| source[(i / length * WIDTH + from) as usize]);
            let expected: Vec<i8> = (0..rows * length).map(byte).collect();
            for apply in [Shuffle::apply, Shuffle::by_bytes, Shuffle::by_squares] {
                let mut output = vec![1; expected.len() + SLACK_BYTES];
                apply(&mut shuffle, rows as usize, &source, &mut output);
                assert_eq!(output[..expected.len()], expected);
            }
        }
    }
}
