//! Spares the Viterbi decoder the stretches of code that have come without an error.
//!
//! Where the signs of the soft bits meet every parity check they are a codeword, and no path through
//! the trellis is more likely. There a linear inverse of the encoder gives the message. The trellis is
//! searched only around the checks that fail, which is known as block syndrome decoding.
//! Near a code's threshold that is everywhere, and then most of the checks are not even made.

use super::viterbi::{End, GROUP_BYTES, GROUP_STEPS, Viterbi};
use crate::fec::CodeRate;
use crate::simd::vectorised;
use bytemuck::cast;
use wide::{i8x16, i16x16};

/// A group is worked on in one word, under the steps before it.
const PAST_STEPS: usize = 64 - GROUP_STEPS;
/// Groups side by side. They hold whole periods of every rate.
const BATCH: usize = 20;
/// After a batch in which so many groups fail, these many batches are searched without a check.
const HOPELESS_GROUPS: usize = 16;
const UNCHECKED_BATCHES: usize = 7;

type Words = [u64; BATCH];
/// A sum of sent bits. For each of the encoder's outputs, bit d takes the one of d steps ago.
type Taps = [u64; 2];

/// Found by Gaussian elimination on the generators, without their punctured outputs.
struct Sums {
    /// Zero at the last step of each puncturing period.
    check: Taps,
    /// The message bit, for each step of the period.
    inverses: &'static [Taps],
    /// Groups to search before and after a failed check. Errors that pass the checks for so long are
    /// rarer than those that the code cannot correct.
    guards: [usize; 2],
}

impl Sums {
    fn of(rate: CodeRate) -> Self {
        match rate {
            CodeRate::TwoThirds => {
                Self { check: [0x3256, 0x28A2], inverses: &[[0x64D, 0x510], [0xC5, 0xA8]], guards: [2, 1] }
            }
            CodeRate::ThreeQuarters => Self {
                check: [0x1A_68B4, 0x16_890C],
                inverses: &[[0xCA08, 0xA04B], [0x341B, 0x2DB2], [0xCA6, 0xA01]],
                guards: [2, 1],
            },
            CodeRate::FiveSixths => Self {
                check: [0x6_248D_0350, 0x5_4A1A_80B0],
                inverses: &[
                    [0x312_8210, 0x2A5_A403],
                    [0x624_8D61, 0x54A_1AD4],
                    [0x61_42C6, 0x56_1121],
                    [0xC4_9025, 0xA9_4208],
                    [0xC_491A, 0xA_9435],
                ],
                guards: [3, 2],
            },
            _ => Self { check: [0x4F, 0x6D], inverses: &[[0x14, 0x1F]], guards: [1, 1] },
        }
    }
}

/// How a stretch of code lies in its codeword.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stretch {
    pub rate: CodeRate,
    pub first_step: usize,
    pub has_tail: bool,
}

impl Default for Stretch {
    fn default() -> Self {
        Self { rate: CodeRate::Half, first_step: 0, has_tail: false }
    }
}

#[derive(Clone, Default)]
pub(super) struct SyndromeDecoder {
    viterbi: Viterbi,
    /// For each group, whether the trellis must be searched there.
    is_doubtful: Vec<bool>,
}

impl SyndromeDecoder {
    /// `bytes` gets one bit for each pair of `soft`, tail included, and zeros up to a whole byte.
    /// Near an end that is not one of the codeword's they are unreliable.
    pub fn decode(&mut self, soft: &[i8], stretch: Stretch, bytes: &mut Vec<u8>) {
        let (sums, groups) = (Sums::of(stretch.rate), soft.len() / (2 * GROUP_STEPS));
        bytes.resize((groups + BATCH) * GROUP_BYTES, 0);
        self.is_doubtful.clear();
        self.is_doubtful.resize(groups + BATCH, true);
        let message = bytes.as_chunks_mut().0;
        if groups > BATCH / 2 {
            self.invert(soft, &sums, stretch.first_step, message);
            // The first checks reach back beyond the start, and the last group may be incomplete.
            self.is_doubtful[..PAST_STEPS.div_ceil(GROUP_STEPS)].fill(true);
            self.is_doubtful[groups] = true;
        }
        let ([before, after], is_doubtful) = (sums.guards, &self.is_doubtful[..=groups]);
        let next_doubt =
            |from: usize| Some(from + is_doubtful[from..].iter().position(|&doubtful| doubtful)?);
        let (mut first, mut doubt) = (0, 0);
        let mut start = if stretch.first_step == 0 { End::State(0) } else { End::Open };
        while let Some(next) = next_doubt(doubt + 1) {
            let end = doubt + after + 1;
            if next > end + before {
                let ends = [start, End::after(message[end - 1])];
                self.viterbi.decode(
                    &soft[2 * GROUP_STEPS * first..2 * GROUP_STEPS * end],
                    ends,
                    &mut message[first..],
                );
                (first, start) = (next - before, End::after(message[next - before - 1]));
            }
            doubt = next;
        }
        let ends = [start, if stretch.has_tail { End::Tail } else { End::Open }];
        self.viterbi.decode(&soft[2 * GROUP_STEPS * first..], ends, &mut message[first..]);
        bytes.truncate((soft.len() / 2).div_ceil(8));
    }

    /// Clears the doubt on whole groups that meet their checks, and gives those their message.
    fn invert(&mut self, soft: &[i8], sums: &Sums, first_step: usize, message: &mut [[u8; GROUP_BYTES]]) {
        let period = sums.inverses.len();
        // For each step of the period, where it comes in the groups of a batch.
        let (mut steps, every) =
            ([[0; BATCH]; 5], (0..64).step_by(period).fold(0_u64, |all, bit| all | 1 << bit));
        for (group, step) in (0..BATCH).flat_map(|group| (0..period).map(move |step| (group, step))) {
            let first = first_step + group * GROUP_STEPS;
            steps[(first + step) % period][group] = every << (PAST_STEPS + step);
        }
        let (messages, doubts) =
            (message.as_chunks_mut::<BATCH>().0, self.is_doubtful.as_chunks_mut::<BATCH>().0);
        let mut batch = 0;
        vectorised!({
            while let Some((message, is_doubtful)) = messages.get_mut(batch).zip(doubts.get_mut(batch)) {
                let words = hard_decisions(soft, batch);
                // Each group's message in the low end of a word, and its failed checks in the high end.
                let mut results = [0; BATCH];
                for term in 0..=period {
                    let (taps, shift) =
                        sums.inverses.get(term).map_or((sums.check, 0), |&taps| (taps, PAST_STEPS));
                    let (sum, steps) = (sum(&words, taps), &steps[term.min(period - 1)]);
                    // In memory, or the compiler takes the words one by one.
                    let results = std::hint::black_box(&mut results);
                    (0..BATCH).for_each(|group| results[group] |= (sum[group] & steps[group]) >> shift);
                }
                for (group, result) in results.iter().enumerate() {
                    is_doubtful[group] = result >> PAST_STEPS != 0;
                    message[group].copy_from_slice(&result.to_le_bytes()[..GROUP_BYTES]);
                }
                let failures = is_doubtful.iter().filter(|&&doubtful| doubtful).count();
                batch += if failures < HOPELESS_GROUPS { 1 } else { 1 + UNCHECKED_BATCHES };
            }
        });
    }
}

/// A batch's words for each output. A soft bit of zero counts as a one, and steps outside `soft` mean nothing.
#[inline(always)]
fn hard_decisions(soft: &[i8], batch: usize) -> [Words; 2] {
    /// Sixteen steps are decided at once.
    const OWN: usize = BATCH * GROUP_STEPS / 16;
    const PAST: usize = PAST_STEPS.div_ceil(16);
    let signs = |halves: i16x16| (!i8x16::from_i16x16_saturate(halves).to_bitmask() as u16).to_le_bytes();
    let ((whole, rest), mut last) = (soft.as_chunks::<32>(), [0; 32]);
    last[..rest.len()].copy_from_slice(rest);
    let (mut bits, mut words) = ([[[0; 2]; PAST + OWN]; 2], [[0; BATCH]; 2]);
    let [a, b] = &mut bits;
    for (index, (a, b)) in a.iter_mut().zip(b).enumerate() {
        let pairs: i16x16 = cast(*whole.get((batch * OWN + index).wrapping_sub(PAST)).unwrap_or(&last));
        (*a, *b) = (signs(pairs << 8), signs(pairs));
    }
    for (words, bits) in words.iter_mut().zip(&bits) {
        let bytes = &bits.as_flattened()[2 * PAST - PAST_STEPS / 8..];
        for (group, word) in words.iter_mut().enumerate() {
            *word = u64::from_le_bytes(bytes[group * GROUP_BYTES..].as_chunks().0[0]);
        }
    }
    words
}

/// At every step of each group, whatever its place in the period.
#[inline(always)]
fn sum(words: &[Words; 2], taps: Taps) -> Words {
    let mut sums = [0; BATCH];
    for (words, mut taps) in words.iter().zip(taps) {
        while taps != 0 {
            for group in 0..BATCH {
                sums[group] ^= words[group] << taps.trailing_zeros();
            }
            taps &= taps - 1;
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::convolutional::viterbi::tests::{bit_errors, faded_code, noisy_code, quantise, whole};

    fn decode(soft: &[i8], rate: CodeRate, first_step: usize) -> (Vec<u8>, f32) {
        let (mut decoder, mut bytes) = (SyndromeDecoder::default(), Vec::new());
        decoder.decode(soft, Stretch { rate, first_step, has_tail: true }, &mut bytes);
        let groups = &decoder.is_doubtful[..soft.len() / (2 * GROUP_STEPS)];
        (bytes, groups.iter().filter(|&&doubtful| doubtful).count() as f32 / groups.len() as f32)
    }

    #[test]
    fn clean_code_needs_no_search_wherever_in_the_period_it_starts() {
        for (rate, first_byte) in
            CodeRate::CONVOLUTIONAL.into_iter().flat_map(|rate| (0..5).map(move |n| (rate, n)))
        {
            let (message, llrs) = noisy_code(1, 3000, rate, 50.0);
            let (decoded, doubtful) = decode(&quantise(&llrs[16 * first_byte..], 50.0), rate, 8 * first_byte);
            assert!(decoded[4..] == message[first_byte + 4..] && doubtful < 0.003, "rate {rate}: {doubtful}");
        }
    }

    #[test]
    fn a_wrong_bit_is_corrected_wherever_it_falls() {
        for rate in CodeRate::CONVOLUTIONAL {
            let (message, llrs) = noisy_code(2, 100, rate, 50.0);
            for place in 0..llrs.len() {
                let mut soft = quantise(&llrs, 50.0);
                soft[place] = -soft[place];
                assert_eq!(decode(&soft, rate, 0).0, message, "rate {rate}, bit {place}");
            }
        }
    }

    /// In fading, errors are far enough apart to leave stretches out while some still defeat the code.
    #[test]
    fn it_makes_no_more_errors_than_a_search_of_the_whole_trellis() {
        for (rate, es_n0) in CodeRate::CONVOLUTIONAL.into_iter().zip([2.5, 5.5, 8.0, 16.0]) {
            let (message, llrs) = faded_code(3, 500_000, rate, es_n0);
            let soft = quantise(&llrs, 1.0);
            let ((ours, doubtful), all) = (decode(&soft, rate, 0), whole(&soft));
            let (ours, all) = (bit_errors(&ours, &message), bit_errors(&all, &message));
            assert!(doubtful < 0.95 || rate != CodeRate::FiveSixths, "rate {rate}: {doubtful}");
            assert!(all > 50 && ours <= all + all / 50, "rate {rate}: {ours} errors against {all}");
        }
    }
}
