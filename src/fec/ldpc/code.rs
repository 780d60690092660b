//! The choice of base graph and lifting size, and the circular buffer.

use super::graphs::{GRAPH_1, GRAPH_2, Row};
use crate::simd::vectorised;
use std::ops::Range;

/// The greatest lifting size Z.
pub(super) const MAX_LIFTING: usize = 384;
/// The rows that every rate uses, and so the number of columns of core parity.
pub(super) const CORE_ROWS: usize = 4;
/// The leading columns of the message, which are never sent.
pub(super) const PUNCTURED_COLUMNS: usize = 2;
pub(super) const ALL_COLUMNS: Range<usize> = 0..usize::MAX;
/// Each set of lifting sizes is one of these times the powers of two (table 5.3.2-1).
const LIFTING_BASES: [usize; 8] = [2, 3, 5, 7, 9, 11, 13, 15];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Graph {
    One,
    Two,
}

/// The code for one length of message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Code {
    graph: Graph,
    message_bits: usize,
    lifting: usize,
    lifting_set: usize,
}

/// A Z by Z block of the parity-check matrix: check `i` covers bit `(i + shift) % Z` of the column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Circulant {
    pub column: usize,
    pub shift: usize,
}

impl Code {
    pub const MIN_MESSAGE_BITS: usize = 40;
    pub const MAX_MESSAGE_BITS: usize = 8448;

    /// The code for a message, with any CRC, whose first transmission has `coded_bits`.
    ///
    /// Decoding needs at least Z more coded bits than message bits. So keep the rate to 5/6 for a
    /// message of up to 304 bits, and to 0.94 for a longer one.
    ///
    /// # Panics
    /// Unless the message is whole bytes, from `MIN_MESSAGE_BITS` to `MAX_MESSAGE_BITS`.
    pub fn new(message_bits: usize, coded_bits: usize) -> Self {
        assert!((Self::MIN_MESSAGE_BITS..=Self::MAX_MESSAGE_BITS).contains(&message_bits));
        assert!(message_bits.is_multiple_of(8));
        // Sections 7.2.2 and 5.2.2. The former's lengths leave out a CRC of 16 bits, and ours include it.
        let is_low_rate = coded_bits >= (100 * message_bits).div_ceil(67);
        let (graph, filled_columns) = match message_bits {
            ..=192 => (Graph::Two, 6),
            193..=308 => (Graph::Two, 8),
            309..=560 if is_low_rate => (Graph::Two, 8),
            561..=640 if is_low_rate => (Graph::Two, 9),
            641..=3840 if is_low_rate => (Graph::Two, 10),
            _ => (Graph::One, 22),
        };
        let least = message_bits.div_ceil(filled_columns);
        let sizes = LIFTING_BASES.map(|base| base * least.div_ceil(base).next_power_of_two());
        let lifting_set = (0..sizes.len()).min_by_key(|&set| sizes[set]).expect("there are eight sets");
        Self { graph, message_bits, lifting: sizes[lifting_set], lifting_set }
    }

    pub fn message_bits(self) -> usize {
        self.message_bits
    }

    /// The length of the circular buffer.
    pub fn buffer_bits(self) -> usize {
        self.parity_start(self.rows())
    }

    pub(super) fn lifting(self) -> usize {
        self.lifting
    }

    /// The columns of message and filler bits.
    pub(super) fn message_columns(self) -> usize {
        match self.graph {
            Graph::One => 22,
            Graph::Two => 10,
        }
    }

    pub(super) fn table(self) -> &'static [Row] {
        match self.graph {
            Graph::One => &GRAPH_1,
            Graph::Two => &GRAPH_2,
        }
    }

    pub(super) fn rows(self) -> usize {
        self.table().len()
    }

    /// A row's circulants in these columns, but for its extension parity and columns of only filler bits.
    #[inline(always)]
    pub(super) fn circulants(self, row: usize, columns: Range<usize>) -> impl Iterator<Item = Circulant> {
        let is_filler = move |column: usize| {
            column < self.message_columns() && column * self.lifting >= self.message_bits
        };
        self.table()[row].iter().filter_map(move |(column, shifts)| {
            let column = usize::from(*column);
            let shift = || usize::from(shifts[self.lifting_set] % self.lifting as u16);
            (columns.contains(&column) && !is_filler(column)).then(|| Circulant { column, shift: shift() })
        })
    }

    /// Where a row's column of parity starts in the circular buffer.
    pub(super) fn parity_start(self, row: usize) -> usize {
        self.message_bits - PUNCTURED_COLUMNS * self.lifting + row * self.lifting
    }

    /// The bits of a column that lie in the circular buffer, as positions in the buffer.
    pub(super) fn buffer_span(self, column: usize) -> Range<usize> {
        let start = |column: usize| match column.checked_sub(self.message_columns()) {
            Some(row) => self.parity_start(row),
            None => (column.saturating_sub(PUNCTURED_COLUMNS) * self.lifting).min(self.parity_start(0)),
        };
        start(column)..start(column + 1)
    }

    /// Bit selection (section 5.4.2.1): the spans of the buffer that `bits` from `start` on pass through.
    fn selection(self, start: usize, mut bits: usize) -> impl Iterator<Item = Range<usize>> {
        let mut start = start % self.buffer_bits();
        std::iter::from_fn(move || {
            let span = start..self.buffer_bits().min(start + bits);
            (start, bits) = (0, bits - span.len());
            (!span.is_empty()).then_some(span)
        })
    }
}

/// Adds soft bits, which were sent from position `start` on, to a circular buffer that began as zeros.
pub(crate) fn accumulate(code: Code, start: usize, mut soft: &[i8], buffer: &mut [i8]) {
    assert_eq!(buffer.len(), code.buffer_bits());
    for span in code.selection(start, soft.len()) {
        let lap;
        (lap, soft) = soft.split_at(span.len());
        let sums = &mut buffer[span];
        vectorised!(for bit in 0..lap.len().min(sums.len()) {
            sums[bit] = sums[bit].saturating_add(lap[bit]);
        });
    }
}
