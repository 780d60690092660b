//! Encoding by back-substitution.

use super::code::{ALL_COLUMNS, CORE_ROWS, Circulant, Code, MAX_LIFTING, PUNCTURED_COLUMNS};
use super::packed::{Bits, Packed, WORDS, read, write};
use crate::simd::vectorised;

/// A column's bits twice in a row, so that a cyclic shift is an offset.
type Column = [u64; 2 * WORDS + 1];

/// Makes the coded bits of a message.
#[derive(Debug, Clone, Default)]
pub(crate) struct Encoder {
    /// The message and its filler bits.
    message: Vec<u64>,
    /// Of message and core parity.
    columns: Vec<Column>,
}

/// A message with its core parity. The other parity is worked out as it is asked for.
pub(crate) struct Codeword<'a> {
    code: Code,
    encoder: &'a Encoder,
}

impl Encoder {
    pub fn encode(&mut self, code: Code, message: &[u8]) -> Codeword<'_> {
        assert_eq!(8 * message.len(), code.message_bits());
        self.message.clear();
        self.message.resize(code.message_columns() * code.lifting() / 64 + WORDS + 1, 0);
        bytemuck::cast_slice_mut(&mut self.message)[..message.len()].copy_from_slice(message);
        self.message.iter_mut().for_each(|word| *word = u64::from_le(*word));
        self.columns.resize(code.message_columns() + CORE_ROWS, [0; _]);
        vectorised!({
            for column in 0..code.message_columns() {
                self.set(code, column, read(&self.message, column * code.lifting()));
            }
            self.solve_core(code);
        });
        Codeword { code, encoder: self }
    }

    /// In the sum of the core rows, all parity cancels but one circulant of the first parity column.
    /// With that column known, each row in turn leaves one more unknown.
    #[inline(always)]
    fn solve_core(&mut self, code: Code) {
        let first = code.message_columns();
        let (mut sums, mut total, mut shift) = ([[0; WORDS]; CORE_ROWS], [0; WORDS], 0);
        for (row, sum) in sums.iter_mut().enumerate() {
            *sum = self.sum(code.circulants(row, 0..first));
            total = add(total, *sum);
            // Two of the column's three shifts are equal, and cancel here as they do in the sum.
            shift ^= code.circulants(row, first..first + 1).next().map_or(0, |circulant| circulant.shift);
        }
        self.set(code, first, total);
        self.set(code, first, read(&self.columns[first], code.lifting() - shift));
        for (row, &sum) in sums[..CORE_ROWS - 1].iter().enumerate() {
            let column = first + row + 1;
            self.set(code, column, add(sum, self.sum(code.circulants(row, first..column))));
        }
    }

    #[inline(always)]
    fn set(&mut self, code: Code, column: usize, bits: Bits) {
        self.columns[column][..WORDS].copy_from_slice(&bits);
        write(&mut self.columns[column], code.lifting(), bits);
    }

    #[inline(always)]
    fn sum(&self, circulants: impl Iterator<Item = Circulant>) -> Bits {
        let mut sum = [0; WORDS];
        for Circulant { column, shift } in circulants {
            sum = add(sum, read(&self.columns[column], shift));
        }
        sum
    }
}

impl Codeword<'_> {
    /// Adds `count` bits to `coded`, from position `start` of the circular buffer on, wrapping round.
    pub fn select(&self, start: usize, mut count: usize, coded: &mut Packed) {
        let (&Self { code, encoder }, mut position) = (self, start % self.code.buffer_bits());
        vectorised!(while count > 0 {
            let (bits, length) = match position.checked_sub(code.parity_start(0)) {
                None => {
                    let first = PUNCTURED_COLUMNS * code.lifting() + position;
                    (read(&encoder.message, first), MAX_LIFTING.min(code.message_bits() - first))
                }
                Some(parity) => {
                    let (row, first, mut column) =
                        (parity / code.lifting(), parity % code.lifting(), Column::default());
                    match encoder.columns.get(code.message_columns() + row) {
                        Some(core) => column = *core,
                        None => write(&mut column, 0, encoder.sum(code.circulants(row, ALL_COLUMNS))),
                    }
                    (read(&column, first), code.lifting() - first)
                }
            };
            coded.push(bits, length.min(count));
            (position, count) = ((position + length) % code.buffer_bits(), count.saturating_sub(length));
        });
    }
}

#[inline(always)]
fn add(mut sum: Bits, bits: Bits) -> Bits {
    for word in 0..WORDS {
        sum[word] ^= bits[word];
    }
    sum
}
