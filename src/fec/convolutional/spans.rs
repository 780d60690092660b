//! Decodes a long codeword in overlapping spans, as it comes in. No span needs another's result, so
//! any thread can take one, and they are cut in the same places however many threads there are.

use super::syndrome::{Stretch, SyndromeDecoder};
use super::viterbi::MERGE_BITS;
use crate::fec::CodeRate;
use crate::simd::SLACK_BYTES;
use crate::tasks::{Executor, Queue, Task};

/// Long enough that the overlap adds under 2 % of work, and that it pays to wake a thread.
const SPAN_BITS: usize = 128 * MERGE_BITS;

#[derive(Clone, Default)]
struct Span {
    decoder: SyndromeDecoder,
    /// The first `length` are its code, with an overlap at each end that is not one of the codeword's.
    soft: Vec<i8>,
    length: usize,
    stretch: Stretch,
    bytes: Vec<u8>,
}

impl Task for Span {
    fn run(&mut self) {
        self.decoder.decode(&self.soft[..self.length], self.stretch, &mut self.bytes);
    }
}

impl Span {
    fn without_overlap(&self) -> &[u8] {
        let overlap = |is_end: bool| if is_end { 0 } else { MERGE_BITS / 8 };
        &self.bytes[overlap(self.stretch.first_step == 0)..self.bytes.len() - overlap(self.stretch.has_tail)]
    }
}

#[derive(Clone, Default)]
pub(super) struct Spans {
    /// Of the next span.
    stretch: Stretch,
    /// The first `filled` are the unpunctured code, from that span's overlap on.
    soft: Vec<i8>,
    filled: usize,
    /// The bits of the spans that have been queued, and the bytes of those that have come back.
    queued_bits: usize,
    bytes: Vec<u8>,
    queue: Queue<Span>,
}

impl Spans {
    pub fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.queue.set_executor(executor);
    }

    pub fn start(&mut self, rate: CodeRate) {
        while self.queue.pop().is_some() {}
        self.bytes.clear();
        (self.stretch, self.filled, self.queued_bits) = (Stretch { rate, ..Stretch::default() }, 0, 0);
    }

    /// Has `write` add `count` soft bits. It gets room for them and for [`SLACK_BYTES`].
    pub fn extend(&mut self, count: usize, write: impl FnOnce(&mut [i8])) {
        self.soft.resize(self.soft.len().max(self.filled + count + SLACK_BYTES), 0);
        write(&mut self.soft[self.filled..]);
        self.filled += count;
        while self.filled >= self.place_of(self.queued_bits + SPAN_BITS + MERGE_BITS) {
            let length = self.place_of(self.queued_bits + SPAN_BITS + MERGE_BITS);
            self.enqueue(length, false);
            self.queued_bits += SPAN_BITS;
            self.stretch.first_step = self.queued_bits - MERGE_BITS;
            while let Some(span) = self.queue.pop_ready() {
                self.bytes.extend_from_slice(span.without_overlap());
            }
        }
    }

    /// Decodes the first `bits` bits, which must end in the tail. That uses up the soft bits.
    pub fn finish(&mut self, bits: usize, bytes: &mut Vec<u8>) {
        self.enqueue(self.place_of(bits.max(self.queued_bits)), true);
        bytes.clone_from(&self.bytes);
        while let Some(span) = self.queue.pop() {
            bytes.extend_from_slice(span.without_overlap());
        }
        bytes.truncate(bits.div_ceil(8));
    }

    /// Where in `soft` a bit of the message is coded.
    fn place_of(&self, bit: usize) -> usize {
        2 * (bit - self.stretch.first_step)
    }

    fn enqueue(&mut self, length: usize, has_tail: bool) {
        let mut span = self.queue.spare_or(Span::default);
        // The span takes the buffer, and leaves its own with what the next span needs.
        std::mem::swap(&mut span.soft, &mut self.soft);
        let needed = if has_tail { self.filled } else { length - 4 * MERGE_BITS }..self.filled;
        self.soft.resize(self.soft.len().max(span.soft.len()), 0);
        self.soft[..needed.len()].copy_from_slice(&span.soft[needed.clone()]);
        span.soft.resize(span.soft.len().max(length), 0);
        span.soft[self.filled.min(length)..length].fill(0);
        (span.length, self.filled) = (length, needed.len());
        span.stretch = Stretch { has_tail, ..self.stretch };
        self.queue.push(span);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::convolutional::viterbi::tests::{bit_errors, noisy_code, quantise, whole};

    fn in_spans(soft: &[i8], rate: CodeRate, bits: usize) -> Vec<u8> {
        let (mut spans, mut bytes) = (Spans::default(), Vec::new());
        spans.start(rate);
        for piece in soft.chunks(1002) {
            spans.extend(piece.len(), |room| room[..piece.len()].copy_from_slice(piece));
        }
        spans.finish(bits, &mut bytes);
        bytes
    }

    #[test]
    fn the_cuts_add_no_errors_even_at_the_highest_rate_in_heavy_noise() {
        let (message, llrs) = noisy_code(1, 20 * SPAN_BITS / 8, CodeRate::FiveSixths, 1.9);
        let soft = quantise(&llrs, 1.9);
        let [cut, uncut] = [in_spans(&soft, CodeRate::FiveSixths, soft.len() / 2), whole(&soft)]
            .map(|decoded| bit_errors(&decoded, &message));
        assert!(uncut > 1000 && cut <= uncut + uncut / 200, "{cut} errors against {uncut}");
    }

    #[test]
    fn the_tail_may_fall_anywhere_around_a_cut() {
        for bytes in (SPAN_BITS / 8 - 3..).take(32) {
            let (message, llrs) = noisy_code(2, bytes, CodeRate::Half, 3.0);
            for padding in [0, 1000] {
                let soft = [quantise(&llrs, 3.0), vec![-20; padding]].concat();
                assert_eq!(in_spans(&soft, CodeRate::Half, 8 * bytes + 6), message, "{bytes} bytes");
            }
        }
    }
}
