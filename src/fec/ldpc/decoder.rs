//! Layered belief propagation: the rows of the base graph in turn, each with its Z checks side by side.
//!
//! In here an LLR is positive for a zero, so that its sign bit is the decision.

use super::check::{Checks, Llrs, Replies, WIDTH};
use super::code::{CORE_ROWS, Code, MAX_LIFTING, PUNCTURED_COLUMNS};
use super::column::Column;
use super::graphs::MAX_DEGREE;
use super::progress::Progress;
use super::schedule::{Layer, Schedule};
use crate::simd::vectorised;

const MAX_VECTORS: usize = MAX_LIFTING / WIDTH;
/// Twelve nats. Two checks can then overrule a bit that an impulse made wrong and certain.
const MAX_SOFT: i8 = 96;

/// How decoding went.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Outcome {
    /// Whether the core's parity checks hold. Let a CRC judge the message either way: a short block can
    /// converge on a wrong one, and weak parity bits can stay wrong around a right one.
    pub converged: bool,
    pub iterations: usize,
}

/// Starts on a cache line.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Aligned<const N: usize>([i8; N]);

/// Finds the message in a circular buffer of soft bits.
#[derive(Debug, Clone, Default)]
pub(crate) struct Decoder {
    schedule: Schedule,
    /// The LLRs of message and core parity.
    posteriors: Vec<Column>,
    /// The LLRs of each row's extension parity. No other row covers it, so they never change.
    /// The core rows have none, which is the same as certain zeros.
    extensions: Vec<Aligned<MAX_LIFTING>>,
    /// The check-to-bit messages of each edge, negated.
    messages: Vec<Aligned<WIDTH>>,
    /// The posteriors that the current layer read, which it overwrites in another order.
    heard: Vec<Aligned<WIDTH>>,
    decisions: Vec<u8>,
}

impl Decoder {
    /// Decodes `code.buffer_bits()` soft bits, and stops early on success or when there is no hope.
    /// `message` always gets the best guess.
    pub fn decode(
        &mut self,
        code: Code,
        buffer: &[i8],
        max_iterations: usize,
        message: &mut [u8],
    ) -> Outcome {
        assert_eq!((buffer.len(), 8 * message.len()), (code.buffer_bits(), code.message_bits()));
        let rows = vectorised!(self.load_extensions(code, buffer));
        self.schedule.plan(code, rows);
        vectorised!(self.load_posteriors(code, buffer));
        self.heard.resize(MAX_DEGREE * MAX_VECTORS, Aligned([0; _]));
        self.messages.clear();
        self.messages.resize(self.schedule.edges.len() * code.lifting().div_ceil(WIDTH), Aligned([0; _]));

        let mut outcome = Outcome { converged: false, iterations: 0 };
        let mut progress = Progress::default();
        while !outcome.converged && outcome.iterations < max_iterations && !progress.is_hopeless() {
            progress.note(vectorised!(self.iterate(code.lifting())));
            outcome.converged = vectorised!(self.core_holds(code.lifting()));
            outcome.iterations += 1;
        }
        vectorised!(self.decide(code, message));
        outcome
    }

    /// Returns a bit for each row that is of use: the core, and those of whose parity something is known.
    #[inline(always)]
    fn load_extensions(&mut self, code: Code, buffer: &[i8]) -> u64 {
        self.extensions.resize(self.extensions.len().max(code.rows()), Aligned([i8::MAX; _]));
        let mut rows = (1 << CORE_ROWS) - 1;
        for row in CORE_ROWS..code.rows() {
            let soft = &buffer[code.parity_start(row)..][..code.lifting()];
            if union(soft) != 0 {
                to_llrs(soft, &mut self.extensions[row].0);
                rows |= 1 << row;
            }
        }
        rows
    }

    #[inline(always)]
    fn load_posteriors(&mut self, code: Code, buffer: &[i8]) {
        let (lifting, origins) = (code.lifting(), &self.schedule.origins);
        self.posteriors.resize(origins.len(), Column([0; _]));
        for (index, column) in self.posteriors.iter_mut().enumerate() {
            // What a column lacks in the buffer is either punctured or filler.
            let mut llrs = [if index < PUNCTURED_COLUMNS { 0 } else { i8::MAX }; MAX_LIFTING];
            to_llrs(&buffer[code.buffer_span(index)], &mut llrs);
            let (head, tail) = llrs[..lifting].split_at(lifting - origins[index]);
            column.0[..tail.len()].copy_from_slice(tail);
            column.0[tail.len()..lifting].copy_from_slice(head);
            column.wrap(lifting);
        }
    }

    /// Updates every layer, and returns the mean magnitude of the checks' messages.
    #[inline(always)]
    fn iterate(&mut self, lifting: usize) -> f32 {
        let vectors = lifting.div_ceil(WIDTH).min(MAX_VECTORS);
        let Schedule { layers, starts, reads, .. } = &self.schedule;
        let posteriors: &mut [i8] = bytemuck::cast_slice_mut(&mut self.posteriors);
        let (messages, heard) = (&mut self.messages[..], &mut self.heard[..]);
        let mut replies = [Replies::NONE; MAX_VECTORS];
        let mut confidence = [0; MAX_LIFTING];
        for Layer { row, edges } in layers {
            let (messages, reads) = (&mut messages[edges.start * vectors..], &reads[edges.start * vectors..]);
            let (starts, degree) = (&starts[edges.clone()], edges.end - edges.start);
            for vector in 0..vectors {
                let mut checks = Checks::new(*at(&mut self.extensions[*row].0, vector * WIDTH));
                let (messages, reads) =
                    (&messages[vector * degree..][..degree], &reads[vector * degree..][..degree]);
                let heard = &mut heard[vector * degree..][..degree];
                for edge in 0..degree {
                    heard[edge].0 = *at(posteriors, reads[edge].into());
                    checks.absorb(heard[edge].0, messages[edge].0);
                }
                replies[vector] = checks.conclude(at(&mut confidence, vector * WIDTH));
            }
            for vector in 0..vectors {
                let replies = replies[vector];
                let heard = &heard[vector * degree..][..degree];
                let messages = &mut messages[vector * degree..][..degree];
                for edge in 0..degree {
                    let llrs = at(posteriors, usize::from(starts[edge]) + vector * WIDTH);
                    (*llrs, messages[edge].0) = replies.reply(heard[edge].0, messages[edge].0);
                }
            }
            for &start in starts {
                let first: Llrs = *at(posteriors, start.into());
                *at(posteriors, usize::from(start) + lifting) = first;
            }
        }
        let mut total = 0_u32;
        for &sum in &confidence[..lifting] {
            total = total.wrapping_add(sum.into());
        }
        total as f32 / (lifting * self.schedule.layers.len()) as f32
    }

    /// Whether the decisions meet the core's checks. The other rows only define more parity.
    #[inline(always)]
    fn core_holds(&self, lifting: usize) -> bool {
        for row in &self.schedule.core {
            for start in (0..lifting).step_by(WIDTH) {
                let mut syndrome = [0; WIDTH];
                for edge in row {
                    let llrs = self.posteriors[edge.column].read(start + edge.shift, lifting);
                    for lane in 0..WIDTH {
                        syndrome[lane] ^= llrs[lane];
                    }
                }
                if union(&syndrome[..WIDTH.min(lifting - start)]) < 0 {
                    return false;
                }
            }
        }
        // Bits that nothing is known of would pass as the all-zero codeword.
        let mut least = u8::MAX;
        for column in &self.posteriors {
            for &llr in &column.0[..lifting] {
                least = least.min(llr as u8);
            }
        }
        least != 0
    }

    #[inline(always)]
    fn decide(&mut self, code: Code, message: &mut [u8]) {
        self.decisions.clear();
        for column in 0..code.message_columns() {
            let llrs = bytemuck::cast_slice(&self.posteriors[column].0[..code.lifting()]);
            let (tail, head) = llrs.split_at(self.schedule.origins[column]);
            self.decisions.extend_from_slice(head);
            self.decisions.extend_from_slice(tail);
        }
        let octets = &self.decisions.as_chunks().0[..message.len()];
        for byte in 0..message.len() {
            // The product gathers the eight sign bits in its top byte.
            let signs = u64::from_le_bytes(octets[byte]) & 0x8080_8080_8080_8080;
            message[byte] = (signs.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8;
        }
    }
}

/// The `N` values from `start` on.
#[inline(always)]
fn at<T, const N: usize>(values: &mut [T], start: usize) -> &mut [T; N] {
    values
        .get_mut(start..start.wrapping_add(N))
        .and_then(<[T]>::first_chunk_mut)
        .expect("every array has room for the greatest lifting size")
}

/// The bitwise or of all the values.
#[inline(always)]
fn union(values: &[i8]) -> i8 {
    let mut union = 0;
    for value in values {
        union |= value;
    }
    union
}

#[inline(always)]
fn to_llrs(soft: &[i8], llrs: &mut [i8]) {
    let llrs = &mut llrs[..soft.len()];
    for bit in 0..soft.len() {
        llrs[bit] = soft[bit].clamp(-MAX_SOFT, MAX_SOFT).wrapping_neg();
    }
}
