//! Sends each subcarrier from whichever antenna reaches the user best.

use crate::Sample;
use crate::precoding::{Design, Precoder, Problem, Reception, Scheme};
use crate::simd::LANES;

pub(crate) static BEST_ANTENNA: Scheme = Scheme {
    name: "best-antenna",
    id: 63,
    is_multiuser: false,
    needs_report: true,
    folds: false,
    reception: Reception::Joint,
    unmet_need: |antennas| (antennas.rx > 1).then_some("one receive antenna"),
    design: Design::Layered(design),
};

fn design(problem: &Problem, precoder: &mut Precoder) {
    let row = problem.users[0] * problem.rx_antennas;
    for carrier in 0..problem.carriers.len() {
        let gain = |tx: usize| problem.channel.get(row, tx, carrier).norm_sqr();
        let best = (0..problem.tx_antennas()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(0);
        precoder.beams.set(best, 0, carrier, Sample::ONE);
        precoder.snr[carrier / LANES][0].0[carrier % LANES] = gain(best) / problem.noise_variance;
    }
}
