//! Soft bits from the costs of candidate symbols, by the max-log rule.

use crate::dsp::{Qam, Slicer};
use crate::simd::{CLanes, Lanes};

const MAX_BITS: usize = Qam::Qam1024.bits();
/// The cost of a value that no candidate has had.
const UNSEEN: f32 = 1e30;

/// The cheapest candidates so far for one symbol on each of a block of subcarriers.
#[derive(Debug, Clone, Copy)]
pub(super) struct BitMetrics {
    slicer: Slicer,
    /// For each bit, the lowest cost with a zero there and with a one.
    costs: [[Lanes; 2]; MAX_BITS],
    pub winner: CLanes,
    pub lowest: CLanes,
}

impl BitMetrics {
    /// `slicer` must not fold.
    #[inline(always)]
    pub fn new(slicer: Slicer) -> Self {
        let unseen = Lanes::splat(UNSEEN);
        let lowest = CLanes { re: unseen, im: unseen };
        Self { slicer, costs: [[unseen; 2]; MAX_BITS], winner: CLanes::ZERO, lowest }
    }

    pub fn slicer(&self) -> &Slicer {
        &self.slicer
    }

    /// Enters a constellation point. Each axis has its own cost, in nats.
    #[inline(always)]
    pub fn offer(&mut self, candidate: CLanes, cost: CLanes) {
        let bits_on_i = self.slicer.qam().bits().div_ceil(2);
        self.slicer.soft_bits(
            candidate,
            Lanes::splat(UNSEEN),
            #[inline(always)]
            |bit, side| {
                let cost = if bit < bits_on_i { cost.re } else { cost.im };
                let [zero, one] = &mut self.costs[bit];
                (*zero, *one) = (cost.max(side).min(*zero), cost.max(-side).min(*one));
            },
        );
        keep_cheaper(&mut self.winner.re, &mut self.lowest.re, candidate.re, cost.re);
        keep_cheaper(&mut self.winner.im, &mut self.lowest.im, candidate.im, cost.im);
    }

    /// Takes every candidate that was not entered to cost `margin` more than the winner.
    #[inline(always)]
    pub fn close(&mut self, margin: Lanes) {
        for cost in self.costs.as_flattened_mut() {
            *cost = (*cost - self.lowest.re).min(margin);
        }
    }

    /// Positive for a one.
    #[inline(always)]
    pub fn llr(&self, bit: usize) -> Lanes {
        self.costs[bit][0] - self.costs[bit][1]
    }
}

#[inline(always)]
fn keep_cheaper(value: &mut Lanes, lowest: &mut Lanes, candidate: Lanes, cost: Lanes) {
    *value = Lanes::from_fn(|i| if cost.0[i] < lowest.0[i] { candidate.0[i] } else { value.0[i] });
    *lowest = cost.min(*lowest);
}
