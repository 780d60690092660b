//! A soft Viterbi decoder that keeps all 64 states in 64 bytes.
//!
//! - **The trellis is in place.** Input bit t overwrites bit t mod 6 of the state's number, so a
//!   state's two predecessors are itself and the state that differs in that bit: one shuffle a step.
//! - **Metrics saturate at 8 bits.** A branch costs the confidence of the soft bits that it
//!   contradicts. Only states far behind the best one saturate, and those have lost anyway.
//! - **Each state remembers its number of six steps ago**, which is six decoded bits. Tracing
//!   back takes one load for all six.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::TAPS;
use crate::simd::Isa;

/// The largest soft bit that suits the 8-bit metrics.
pub(crate) const SOFT_LIMIT: i8 = 63;

/// Soft-bit units per nat, for symbols whose nearest boundary is typically `confidence` nats away.
///
/// Four units resolve the doubtful bits. A clean signal gets fewer, so that it is not all clipped
/// if it turns out less clean than its preamble.
pub(crate) fn soft_scale(confidence: f32) -> f32 {
    (20.0 / confidence).min(4.0)
}

const STATES: usize = 64;
/// Steps in a round, after which the state numbers mean the same again.
const ROUND: usize = 6;
/// Rounds between subtractions of the best metric; they decode three whole bytes.
const GROUP_ROUNDS: usize = 4;
const GROUP_STEPS: usize = ROUND * GROUP_ROUNDS;
const GROUP_BYTES: usize = GROUP_STEPS / 8;
/// Groups kept at once, small enough for the first-level cache.
const WINDOW_GROUPS: usize = 80;
/// Groups that paths are given to merge: 192 steps, ample even at rate 5/6.
const MERGE_GROUPS: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct PerState([u8; STATES]);

type Origins = [PerState; GROUP_ROUNDS];
type SoftGroup = [i8; 2 * GROUP_STEPS];

/// For each step of a round, the output pair A + 2B on the branch from each state to itself.
/// The branch from its partner has both outputs flipped.
static OUTPUTS: [[PerState; 2]; ROUND] = {
    let (mut table, mut i) = ([[PerState([0; STATES]); 2]; ROUND], 0);
    while i < ROUND * STATES {
        let (step, state, mut outputs, mut tap) = (i / STATES, i % STATES, 0, 0);
        while tap < 10 {
            outputs ^= (state >> ((step + ROUND - TAPS[tap / 5][tap % 5]) % ROUND) & 1) << (tap / 5);
            tap += 1;
        }
        (table[step][0].0[state], table[step][1].0[state]) = (outputs as u8, outputs as u8 ^ 3);
        i += 1;
    }
    table
};

static STATE_NUMBERS: PerState = {
    let (mut numbers, mut state) = ([0; STATES], 0);
    while state < STATES {
        numbers[state] = state as u8;
        state += 1;
    }
    PerState(numbers)
};

/// A byte per state, in the registers of one instruction set.
trait States: Copy {
    fn load(bytes: &PerState) -> Self;
    fn store(self) -> PerState;
    /// Byte `choice` of `costs`, for each state's choice from 0 to 3.
    fn look_up(costs: u32, choices: Self) -> Self;
    /// Exchanges the states whose numbers differ in bit `BIT`.
    fn partners<const BIT: usize>(self) -> Self;
    fn saturating_add(self, other: Self) -> Self;
    fn saturating_sub(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// `if_equal` where `self` equals `other`, else `otherwise`.
    fn select_equal(self, other: Self, if_equal: Self, otherwise: Self) -> Self;
    /// The least byte, in every place.
    fn least(self) -> Self;
}

#[inline(always)]
fn step<S: States, const BIT: usize>(metrics: &mut S, origins: &mut S, costs: &[u32; ROUND]) {
    let stay = metrics.saturating_add(S::look_up(costs[BIT], S::load(&OUTPUTS[BIT][0])));
    let cross = metrics.partners::<BIT>().saturating_add(S::look_up(costs[BIT], S::load(&OUTPUTS[BIT][1])));
    *metrics = stay.min(cross);
    *origins = metrics.select_equal(stay, *origins, origins.partners::<BIT>());
}

/// The cost of each output pair, a byte each, for every step of some groups.
#[inline(always)]
fn branch_costs(soft: &[SoftGroup], costs: &mut [u32]) {
    for (pair, costs) in soft.as_flattened().as_chunks::<2>().0.iter().zip(costs) {
        let pair = i32::from(i16::from_le_bytes(bytemuck::cast(*pair)));
        let (a, b) = (pair << 24 >> 24, pair >> 8);
        let (a_costs, b_costs) = (a.max(0) | (-a).max(0) << 8, b.max(0) | (-b).max(0) << 16);
        *costs = ((a_costs | a_costs << 16) as u32).wrapping_add((b_costs | b_costs << 8) as u32);
    }
}

/// Adds, compares and selects through at most a window of groups.
#[inline(always)]
fn advance<S: States>(stored: &mut PerState, soft: &[SoftGroup], history: &mut [Origins]) {
    const BATCH_GROUPS: usize = 8;
    let mut costs = [[[0; ROUND]; GROUP_ROUNDS]; BATCH_GROUPS];
    let mut metrics = S::load(stored);
    for (soft, history) in soft.chunks(BATCH_GROUPS).zip(history.chunks_mut(BATCH_GROUPS)) {
        branch_costs(soft, costs.as_flattened_mut().as_flattened_mut());
        for (costs, history) in costs[..soft.len()].iter().zip(history) {
            let mut least = metrics;
            for (round, (costs, history)) in costs.iter().zip(history).enumerate() {
                // Taken a round early, so that the search overlaps the steps. Metrics never fall.
                if round == GROUP_ROUNDS - 1 {
                    least = metrics.least();
                }
                let mut origins = S::load(&STATE_NUMBERS);
                step::<S, 0>(&mut metrics, &mut origins, costs);
                step::<S, 1>(&mut metrics, &mut origins, costs);
                step::<S, 2>(&mut metrics, &mut origins, costs);
                step::<S, 3>(&mut metrics, &mut origins, costs);
                step::<S, 4>(&mut metrics, &mut origins, costs);
                step::<S, 5>(&mut metrics, &mut origins, costs);
                *history = origins.store();
            }
            metrics = metrics.saturating_sub(least);
        }
    }
    *stored = metrics.store();
}

/// The decoder and its working memory.
#[derive(Clone)]
pub(crate) struct Viterbi {
    history: Vec<Origins>,
}

impl Default for Viterbi {
    fn default() -> Self {
        Self { history: vec![[PerState([0; STATES]); GROUP_ROUNDS]; WINDOW_GROUPS] }
    }
}

impl Viterbi {
    /// Decodes an unpunctured code that starts and ends in the zero state. `bytes` gets one bit
    /// for each pair of `soft`, tail included, and zeros up to a whole byte.
    pub fn decode(&mut self, soft: &[i8], bytes: &mut Vec<u8>) {
        self.decode_with(Isa::active(), soft, bytes);
    }

    fn decode_with(&mut self, isa: Isa, soft: &[i8], bytes: &mut Vec<u8>) {
        let advance = match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => x86::advance_avx512,
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => x86::advance_avx2,
            _ => advance::<portable::Bytes>,
        };
        // An encoder in the zero state goes on sending zeros, which fills the last group.
        let (mut groups, rest) = soft.as_chunks();
        let mut last: SoftGroup = [-SOFT_LIMIT; _];
        last[..rest.len()].copy_from_slice(rest);

        let mut metrics = PerState([u8::MAX; STATES]);
        metrics.0[0] = 0;
        let mut held = 0;
        bytes.clear();
        while held + groups.len() >= WINDOW_GROUPS {
            let now;
            (now, groups) = groups.split_at(WINDOW_GROUPS - held);
            advance(&mut metrics, now, &mut self.history[held..]);
            let best = (0..STATES).min_by_key(|&state| metrics.0[state]).unwrap_or(0);
            trace_back(&self.history, best, bytes);
            bytes.truncate(bytes.len() - MERGE_GROUPS * GROUP_BYTES);
            self.history.copy_within(WINDOW_GROUPS - MERGE_GROUPS.., 0);
            held = MERGE_GROUPS;
        }
        advance(&mut metrics, groups, &mut self.history[held..]);
        held += groups.len();
        advance(&mut metrics, &[last], &mut self.history[held..]);
        trace_back(&self.history[..=held], 0, bytes);
        bytes.truncate((soft.len() / 2).div_ceil(8));
    }
}

/// Appends the bits of the path that ends in `state`.
fn trace_back(history: &[Origins], mut state: usize, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + history.len() * GROUP_BYTES, 0);
    for (group, bytes) in history.iter().zip(bytes[start..].chunks_exact_mut(GROUP_BYTES)).rev() {
        let mut bits = 0;
        for origins in group.iter().rev() {
            bits = bits << ROUND | state;
            state = usize::from(origins.0[state % STATES]);
        }
        bytes.copy_from_slice(&bits.to_le_bytes()[..GROUP_BYTES]);
    }
}

#[cfg(test)]
mod tests;
