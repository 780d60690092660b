//! Encoding by back-substitution, a byte to a bit, so that a cyclic shift is an offset.

use super::code::{CORE_ROWS, Circulant, Code, MAX_LIFTING};
use crate::simd::vectorised;

/// The Z bits of a column, and then some that mean nothing.
type Bits = [u8; MAX_LIFTING];

/// Makes the coded bits of a message.
#[derive(Debug, Clone, Default)]
pub(crate) struct Encoder {
    /// The message and its filler bits.
    message: Vec<u8>,
    /// The columns of message and core parity. Each holds its bits twice in a row.
    columns: Vec<[u8; 2 * MAX_LIFTING]>,
    buffer: Vec<u8>,
}

impl Encoder {
    /// Fills `coded` with zeros and ones from position `start` of the circular buffer on, wrapping round.
    pub fn encode(&mut self, code: Code, message: &[u8], start: usize, mut coded: &mut [u8]) {
        assert_eq!(8 * message.len(), code.message_bits());
        self.buffer.resize(code.buffer_bits(), 0);
        vectorised!({
            self.load(code, message);
            self.solve_core(code);
            for row in CORE_ROWS..code.rows() {
                let parity = code.buffer_span(code.message_columns() + row);
                let mut sent = code.selection(start, coded.len());
                if sent.any(|span| span.start < parity.end && parity.start < span.end) {
                    let bits = self.sum(code.circulants(row));
                    self.buffer[parity].copy_from_slice(&bits[..code.lifting()]);
                }
            }
        });
        for span in code.selection(start, coded.len()) {
            let lap;
            (lap, coded) = coded.split_at_mut(span.len());
            lap.copy_from_slice(&self.buffer[span]);
        }
    }

    #[inline(always)]
    fn load(&mut self, code: Code, message: &[u8]) {
        let mut bits = std::mem::take(&mut self.message);
        bits.clear();
        bits.resize(code.message_columns() * code.lifting(), 0);
        let octets = &mut bits.as_chunks_mut().0[..message.len()];
        for byte in 0..message.len() {
            octets[byte] = unpack(message[byte]);
        }
        self.columns.resize(code.message_columns() + CORE_ROWS, [0; _]);
        for (column, bits) in bits.chunks(code.lifting()).enumerate() {
            self.set(code, Circulant { column, shift: 0 }, bits);
        }
        self.message = bits;
    }

    /// In the sum of the core rows, all parity cancels but one circulant of the first parity column.
    /// With that column known, each row in turn leaves one more unknown.
    #[inline(always)]
    fn solve_core(&mut self, code: Code) {
        let first = code.message_columns();
        let mut sums = [[0; MAX_LIFTING]; CORE_ROWS];
        let (mut total, mut shift) = ([0; MAX_LIFTING], 0);
        for (row, sum) in sums.iter_mut().enumerate() {
            *sum = self.sum(code.circulants(row).filter(|circulant| circulant.column < first));
            add(&mut total, sum);
            // Two of the column's three shifts are equal, and cancel here as they do in the sum.
            shift ^= code.circulants(row).find(|it| it.column == first).map_or(0, |it| it.shift);
        }
        self.set(code, Circulant { column: first, shift }, &total);
        for (row, sum) in sums[..CORE_ROWS - 1].iter_mut().enumerate() {
            let column = first + row + 1;
            add(sum, &self.sum(code.circulants(row).filter(|it| (first..column).contains(&it.column))));
            self.set(code, Circulant { column, shift: 0 }, sum);
        }
    }

    #[inline(always)]
    fn sum(&self, circulants: impl Iterator<Item = Circulant>) -> Bits {
        let mut sum = [0; MAX_LIFTING];
        for Circulant { column, shift } in circulants {
            add(&mut sum, &self.columns[column][shift..][..MAX_LIFTING]);
        }
        sum
    }

    /// Sets a column so that the circulant reads `bits` from it.
    #[inline(always)]
    fn set(&mut self, code: Code, Circulant { column, shift }: Circulant, bits: &[u8]) {
        let (lifting, span, column) = (code.lifting(), code.buffer_span(column), &mut self.columns[column]);
        column[..shift].copy_from_slice(&bits[lifting - shift..lifting]);
        column[shift..][..lifting].copy_from_slice(&bits[..lifting]);
        column[shift + lifting..2 * lifting].copy_from_slice(&bits[..lifting - shift]);
        self.buffer[span.clone()].copy_from_slice(&column[..span.len()]);
    }
}

#[inline(always)]
fn add(sum: &mut Bits, bits: &[u8]) {
    let bits = &bits[..MAX_LIFTING];
    for bit in 0..MAX_LIFTING {
        sum[bit] ^= bits[bit];
    }
}

/// The bits of a byte, least significant first.
#[inline(always)]
fn unpack(byte: u8) -> [u8; 8] {
    // The product holds a copy at every seventh bit. The lowest bit is kept out, where copies would overlap.
    let spread = u64::from(byte & !1).wrapping_mul(0x0002_0408_1020_4081) | u64::from(byte);
    (spread & 0x0101_0101_0101_0101).to_le_bytes()
}
