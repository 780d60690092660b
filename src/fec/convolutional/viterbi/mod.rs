//! A soft Viterbi decoder that keeps all 64 states in 64 bytes.
//!
//! - **The trellis is in place.** Input bit t overwrites bit t mod 6 of the state's number, so a
//!   state's two predecessors are itself and the state that differs in that bit: one shuffle a step.
//! - **Metrics saturate at 8 bits.** A branch costs the confidence of the soft bits that it
//!   contradicts. Only states far behind the best one saturate, and those have lost anyway.
//! - **Each state remembers its number of six steps ago**, which is six decoded bits. Tracing
//!   back takes one load for all six, and runs on the scalar units while the next window advances.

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
pub(super) const GROUP_STEPS: usize = ROUND * GROUP_ROUNDS;
pub(super) const GROUP_BYTES: usize = GROUP_STEPS / 8;
/// Groups that are traced back at once. Two such windows fit the first-level cache.
const WINDOW_GROUPS: usize = 56;
/// Groups that paths are given to merge: 192 steps, ample even at rate 5/6.
const MERGE_GROUPS: usize = 8;
pub(super) const MERGE_BITS: usize = MERGE_GROUPS * GROUP_STEPS;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct PerState([u8; STATES]);

type Origins = [PerState; GROUP_ROUNDS];
type SoftGroup = [i8; 2 * GROUP_STEPS];
/// The cost of each of a step's four output pairs, a byte each.
type Costs = [u16; 2];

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
fn step<S: States, const BIT: usize>(metrics: &mut S, origins: &mut S, costs: &[Costs; ROUND]) {
    let costs = bytemuck::cast(costs[BIT]);
    let stay = metrics.saturating_add(S::look_up(costs, S::load(&OUTPUTS[BIT][0])));
    let cross = metrics.partners::<BIT>().saturating_add(S::look_up(costs, S::load(&OUTPUTS[BIT][1])));
    *metrics = stay.min(cross);
    *origins = metrics.select_equal(stay, *origins, origins.partners::<BIT>());
}

#[inline(always)]
fn branch_costs(soft: &[SoftGroup], costs: &mut [Costs]) {
    for (pair, costs) in soft.as_flattened().as_chunks::<2>().0.iter().zip(costs) {
        let pair = i16::from_le_bytes(bytemuck::cast(*pair));
        let (a, b) = (pair << 8 >> 8, pair >> 8);
        let [if_zero, if_one] = [b.max(0), b.wrapping_neg().max(0)];
        let of_a = a.max(0) | a.wrapping_neg().max(0) << 8;
        *costs = [
            of_a.wrapping_add(if_zero | if_zero << 8) as u16,
            of_a.wrapping_add(if_one | if_one << 8) as u16,
        ];
    }
}

/// Adds, compares and selects through at most a window of groups, and meanwhile traces as many back.
#[inline(always)]
fn advance<S: States>(stored: &mut PerState, soft: &[SoftGroup], history: &mut [Origins], trace: &mut Trace) {
    const BATCH_GROUPS: usize = 8;
    let mut costs = [[[[0; 2]; ROUND]; GROUP_ROUNDS]; BATCH_GROUPS];
    let mut metrics = S::load(stored);
    for (soft, history) in soft.chunks(BATCH_GROUPS).zip(history.chunks_mut(BATCH_GROUPS)) {
        branch_costs(soft, costs.as_flattened_mut().as_flattened_mut());
        for (costs, history) in costs[..soft.len()].iter().zip(history) {
            trace.step();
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

/// What is known of the encoder at one end of a stretch of code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// Nothing. Within [`MERGE_BITS`] of such an end the result is unreliable.
    Open,
    /// Its last six bits, between two groups.
    State(u8),
    /// It is in the zero state, at the end of the codeword.
    Tail,
}

impl End {
    /// After a group of the message.
    pub fn after(group: [u8; GROUP_BYTES]) -> Self {
        Self::State(group[GROUP_BYTES - 1] >> (8 - ROUND))
    }
}

/// The decoder and its working memory.
#[derive(Clone)]
pub(crate) struct Viterbi {
    /// Two windows, which take turns.
    history: Vec<Origins>,
}

impl Default for Viterbi {
    fn default() -> Self {
        Self { history: vec![[PerState([0; STATES]); GROUP_ROUNDS]; 2 * WINDOW_GROUPS] }
    }
}

impl Viterbi {
    /// Decodes a stretch of unpunctured code into the start of `decoded`, a bit for each pair of `soft`.
    /// Unless it ends in a known state, that takes one group more than `soft` fills.
    pub(super) fn decode(&mut self, soft: &[i8], ends: [End; 2], decoded: &mut [[u8; GROUP_BYTES]]) {
        self.decode_with(Isa::active(), soft, ends, decoded);
    }

    fn decode_with(
        &mut self,
        isa: Isa,
        soft: &[i8],
        [start, end]: [End; 2],
        decoded: &mut [[u8; GROUP_BYTES]],
    ) {
        let advance = match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => x86::advance_avx512,
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => x86::advance_avx2,
            _ => advance::<portable::Bytes>,
        };
        let mut metrics = PerState([0; STATES]);
        if let End::State(state) = start {
            metrics = PerState(STATE_NUMBERS.0.map(|other| if other == state { 0 } else { u8::MAX }));
        }
        let ((mut groups, rest), (mut window, mut earlier)) =
            (soft.as_chunks(), self.history.split_at_mut(WINDOW_GROUPS));
        let (mut trace, mut first, mut held) = (Trace::default(), 0, 0);
        while held + groups.len() >= WINDOW_GROUPS {
            let now;
            (now, groups) = groups.split_at(WINDOW_GROUPS - held);
            advance(&mut metrics, now, &mut window[held..], &mut trace);
            trace.finish();
            (window, earlier) = (earlier, window);
            window[..MERGE_GROUPS].copy_from_slice(&earlier[WINDOW_GROUPS - MERGE_GROUPS..]);
            trace = Trace { history: earlier, bytes: &mut decoded[first..], state: metrics.best() };
            (first, held) = (first + WINDOW_GROUPS - MERGE_GROUPS, MERGE_GROUPS);
        }
        advance(&mut metrics, groups, &mut window[held..], &mut trace);
        held += groups.len();
        let state = if let End::State(state) = end {
            state.into()
        } else {
            // An encoder in the zero state goes on sending zeros, which fills the last group. Where nothing
            // is known of that group, every state comes to continue the best path.
            let mut last: SoftGroup = [if end == End::Tail { -SOFT_LIMIT } else { 0 }; _];
            last[..rest.len()].copy_from_slice(rest);
            advance(&mut metrics, &[last], &mut window[held..], &mut trace);
            held += 1;
            0
        };
        trace.finish();
        Trace { history: &window[..held], bytes: &mut decoded[first..], state }.finish();
    }
}

impl PerState {
    /// The state with the least metric.
    fn best(&self) -> usize {
        let least = self.0.iter().fold(u8::MAX, |least, &metric| least.min(metric));
        self.0.iter().position(|&metric| metric == least).unwrap_or(0)
    }
}

/// The way back from `state` through the groups of `history`, whose bits go to the same places in `bytes`.
#[derive(Default)]
struct Trace<'a> {
    history: &'a [Origins],
    bytes: &'a mut [[u8; GROUP_BYTES]],
    state: usize,
}

impl Trace<'_> {
    /// Goes back by a group, if there is one.
    #[inline(always)]
    fn step(&mut self) {
        let Some(group) = self.history.split_off_last() else { return };
        let mut bits = 0;
        for origins in group.iter().rev() {
            bits = bits << ROUND | self.state;
            self.state = usize::from(origins.0[self.state % STATES]);
        }
        self.bytes[self.history.len()].copy_from_slice(&bits.to_le_bytes()[..GROUP_BYTES]);
    }

    fn finish(mut self) {
        (0..self.history.len()).for_each(|_| self.step());
    }
}

#[cfg(test)]
pub(super) mod tests;
