//! The check-node update, for 64 checks at once, by the approximate min* rule of Jones et al. (2003).
//!
//! The least reliable bit of a check gets the box-plus of all the others, as in sum-product decoding.
//! The others all get the box-plus of every bit, which their own share barely changes.
//!
//! These are plain loops over lanes, which the compiler turns into one instruction per operation.
//! Messages are kept negated: around a saturating subtraction, the compiler finds longer ways.

/// The scale of a soft bit: `ln(P(1) / P(0))` times this, rounded and saturated.
pub(crate) const UNITS_PER_NAT: f32 = 8.0;

/// LLRs per vector: one AVX-512 register, two of AVX2, four of NEON.
pub(super) const WIDTH: usize = 64;

/// Under half the range, so that a saturated posterior is still sure without any one message.
const MAX_MESSAGE: u8 = 56;

/// What [`box_plus`] takes off two equal magnitudes, found by search. The last step corrects less,
/// since most of the bits that get its result have been counted against themselves.
const CORRECTION: u8 = 5;
const LAST_CORRECTION: u8 = 4;

pub(super) type Llrs = [i8; WIDTH];

/// The magnitude of a ⊞ b: min(a, b) - ln(1 + exp(-|a - b|)), with a straight line for the logarithm.
#[inline(always)]
fn box_plus(a: u8, b: u8, correction: u8) -> u8 {
    let low = a.min(b);
    // That is low + |a - b| / 4, less the correction.
    low.min(mean(low, mean(a, b)).saturating_sub(correction))
}

/// Rounded up, which is one instruction.
#[inline(always)]
fn mean(a: u8, b: u8) -> u8 {
    (u16::from(a).wrapping_add(b.into()).wrapping_add(1) >> 1) as u8
}

/// What each check has heard from its bits.
pub(super) struct Checks {
    least: [u8; WIDTH],
    /// The box-plus of the other magnitudes, in two halves that take turns so as not to wait on each other.
    rest: [[u8; WIDTH]; 2],
    /// The product of the signs, in the sign bit.
    sign: Llrs,
}

impl Checks {
    /// Starts from a bit that needs no reply. With none, pass certain zeros.
    #[inline(always)]
    pub fn new(llrs: Llrs) -> Self {
        let mut least = [0; WIDTH];
        for lane in 0..WIDTH {
            least[lane] = llrs[lane].unsigned_abs();
        }
        Self { least, rest: [[i8::MAX as u8; WIDTH]; 2], sign: llrs }
    }

    /// Hears one more bit, from its posterior and the last message to it.
    #[inline(always)]
    pub fn absorb(&mut self, posteriors: Llrs, messages: Llrs) {
        let [mut rest, waiting] = self.rest;
        for lane in 0..WIDTH {
            let extrinsic = posteriors[lane].saturating_add(messages[lane]);
            let (magnitude, least) = (extrinsic.unsigned_abs(), self.least[lane]);
            rest[lane] = box_plus(rest[lane], magnitude.max(least), CORRECTION);
            self.least[lane] = magnitude.min(least);
            self.sign[lane] ^= extrinsic;
        }
        self.rest = [waiting, rest];
    }

    /// Prepares the replies once every bit is heard, and adds their magnitudes to `confidence`.
    #[inline(always)]
    pub fn conclude(&self, confidence: &mut [u16; WIDTH]) -> Replies {
        let mut replies = Replies { least: self.least, ..Replies::NONE };
        for lane in 0..WIDTH {
            let rest = box_plus(self.rest[0][lane], self.rest[1][lane], CORRECTION);
            // The straight line would silence weak checks, and at low rates most begin weak.
            let weakest = rest.min(self.least[lane]);
            let all = box_plus(rest, self.least[lane], LAST_CORRECTION).max(weakest.div_ceil(2));
            let flip = self.sign[lane] >> 7;
            let message = |magnitude: u8| (magnitude.min(MAX_MESSAGE) as i8 ^ flip).wrapping_sub(flip);
            (replies.to_least[lane], replies.to_others[lane]) = (message(rest), message(all));
        }
        for lane in 0..WIDTH {
            confidence[lane] = confidence[lane].wrapping_add(replies.to_others[lane].unsigned_abs().into());
        }
        replies
    }
}

/// The two messages of each check. They are positive where it bears out the signs of its bits.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Replies {
    least: [u8; WIDTH],
    to_least: Llrs,
    to_others: Llrs,
}

impl Replies {
    pub const NONE: Self = Self { least: [0; _], to_least: [0; _], to_others: [0; _] };

    /// A bit's new posterior and message, from the two that the checks heard.
    #[inline(always)]
    pub fn reply(&self, mut posteriors: Llrs, mut messages: Llrs) -> (Llrs, Llrs) {
        for lane in 0..WIDTH {
            let (posterior, old) = (posteriors[lane], messages[lane]);
            let (to_least, to_others) = (self.to_least[lane], self.to_others[lane]);
            let extrinsic = posterior.saturating_add(old);
            let support = if extrinsic.unsigned_abs() == self.least[lane] { to_least } else { to_others };
            let new = if extrinsic < 0 { support.wrapping_neg() } else { support };
            posteriors[lane] = posterior.saturating_add(new.wrapping_add(old));
            // The message moves only as far as the posterior could, which so stays the exact sum of the
            // channel and the messages. Otherwise saturation wears down the surest bits: an error floor.
            messages[lane] = old.wrapping_sub(posteriors[lane].wrapping_sub(posterior));
        }
        (posteriors, messages)
    }
}
