//! What the multiuser schemes share: each layer is aimed at one receive antenna.

use crate::dsp::{Antennas, MAX_ANTENNAS, MAX_LAYERS, dot, energy_of};
use crate::precoding::order::by_subband;
use crate::precoding::{
    Allocation, Criterion, LayerSet, Layout, Ordering, Precoder, Problem, SUBBANDS, subband_carriers,
};
use crate::simd::{CLanes, Lanes, vectorised};

pub(super) fn needs_an_antenna_per_user(antennas: &Antennas) -> Option<&'static str> {
    (antennas.users > antennas.tx).then_some("no more users than transmit antennas")
}

/// Designs beams that keep the layers apart: all of them, or under THP those that the loop
/// cannot cancel. The users' order matters only to THP.
pub(super) fn design(problem: &Problem, precoder: &mut Precoder, criterion: Criterion) {
    let (layers, antennas, folds) =
        (precoder.layout.layers, problem.tx_antennas(), precoder.layout.scheme.folds);
    whiten(problem, precoder, criterion);
    // In these units the noise is 1 and each layer has 1/layers of the power.
    let loading = if criterion == Criterion::Zf { 0.0 } else { layers as f32 };
    let is_linear = |allocation: &Allocation| allocation.0.iter().all(|share| share.linear_layers >= layers);
    let ordering = if folds && !problem.options.allocation.is_some_and(is_linear) {
        problem.ordering
    } else {
        Ordering::Natural
    };
    let mut lq = precoder.lq.take().unwrap_or_default();
    precoder.order.arrange(&Problem { ordering, ..*problem }, &precoder.rows, loading, &mut lq);
    precoder.unfolded = problem.options.allocation.map(|allocation| unfolded_layers(allocation, precoder));
    let mut beams = [[CLanes::ZERO; MAX_ANTENNAS]; MAX_LAYERS];
    vectorised!(|fma| for block in 0..precoder.rows.blocks() {
        let (powers, folded) = by_position(problem, precoder, block);
        precoder.order.load(block, &precoder.rows, &mut lq);
        lq.factor(layers, antennas, Lanes::splat(loading), fma);
        for (k, beam) in beams.iter_mut().enumerate().take(layers) {
            // THP takes D from H = T·Dᴴ (Fu 2007b (8)); the linear schemes take Hᴴ·(H·Hᴴ + λI)⁻¹.
            for (antenna, weight) in beam.iter_mut().enumerate().take(antennas) {
                *weight = if folds { lq.q[k][antenna] } else { lq.solved(k, antenna) };
            }
            // Between the two, a beam also spares the later layers that have no modulo.
            let spared = if folds && precoder.unfolded.is_some() { layers } else { 0 };
            for (j, &folded) in folded.iter().enumerate().take(spared).skip(k + 1) {
                let share = lq.l_inverse[j][k].conj() * (lq.l[k][k].re * (Lanes::ONE - folded));
                for (weight, &q) in beam.iter_mut().zip(&lq.q[j]).take(antennas) {
                    *weight += q * share;
                }
            }
            let scale = powers[k].sqrt() / (energy_of(&beam[..antennas]) + 1e-30).sqrt();
            for (antenna, weight) in beam.iter_mut().enumerate().take(antennas) {
                *weight = *weight * scale;
                precoder.beams[(antenna, k)][block] = weight.conj();
            }
        }
        precoder.order.load(block, &precoder.rows, &mut lq);
        let floors = floors(problem, &precoder.layout, criterion, block);
        for k in 0..layers {
            let row = &lq.q[k][..antennas];
            let gain = dot(row, &beams[k]);
            // The row was weighted by its power, so its noise is too.
            let mut disturbance = precoder.order.pick(block, k, &floors).re * layers as f32 * powers[k];
            let mut cancelled = Lanes::ZERO;
            for j in (0..layers).filter(|&j| j != k) {
                let leak = dot(row, &beams[j]);
                if folds && j < k {
                    // Scaled by the gain that the user divides by, so that its slicer is unbiased.
                    precoder.feedback[(k, j)][block] =
                        leak * gain.conj() * (folded[k] / (gain.norm_sqr() + 1e-20));
                    cancelled += precoder.feedback[(k, j)][block].norm_sqr();
                    disturbance += leak.norm_sqr() * (Lanes::ONE - folded[k]);
                } else {
                    disturbance += leak.norm_sqr();
                }
            }
            if problem.is_on_air {
                disturbance = disturbance * (cancelled * problem.options.gain_error + 1.0);
            }
            precoder.predict(block, k, gain.norm_sqr() / disturbance.max(Lanes::splat(1e-20)));
        }
    });
    precoder.lq = Some(lq);
}

/// In each subband: the layers that are not sent, and the first `linear_layers` of the others.
fn unfolded_layers(allocation: &Allocation, precoder: &Precoder) -> [LayerSet; SUBBANDS] {
    std::array::from_fn(|subband| {
        let (share, carrier) =
            (&allocation.0[subband], subband_carriers(subband, precoder.rows.carriers()).start);
        let in_order = (0..precoder.layout.layers).map(|position| precoder.order.layer_at(position, carrier));
        let folded = in_order.filter(|&layer| share.powers[layer] > 0.0).skip(share.linear_layers);
        folded.fold(LayerSet::MAX, |unfolded, layer| unfolded & !(1 << layer))
    })
}

/// For each position in the loop: its power, and 1 where it may be folded.
#[inline(always)]
fn by_position(
    problem: &Problem,
    precoder: &Precoder,
    block: usize,
) -> ([Lanes; MAX_LAYERS], [Lanes; MAX_LAYERS]) {
    let Some((allocation, unfolded)) = problem.options.allocation.zip(precoder.unfolded) else {
        return ([Lanes::ONE; MAX_LAYERS], [Lanes::ONE; MAX_LAYERS]);
    };
    let (mut powers, mut folded) = ([Lanes::ZERO; MAX_LAYERS], [Lanes::ZERO; MAX_LAYERS]);
    let carriers = precoder.rows.carriers();
    for layer in 0..precoder.layout.layers {
        let power = allocation.powers(layer, block, carriers);
        let is_folded =
            by_subband(&unfolded.map(|layers| f32::from(layers >> layer & 1 == 0)), block, carriers);
        for position in 0..precoder.layout.layers {
            powers[position] += power * precoder.order.mask(block, position, layer);
            folded[position] += is_folded * precoder.order.mask(block, position, layer);
        }
    }
    (powers, folded)
}

/// The disturbance at a user as the criterion expects it.
///
/// An error in the report leaks all the transmitted energy to the user, like noise. Averaging
/// the squared error over it, as Liavas does for one antenna, therefore adds it to the noise.
fn disturbance(problem: &Problem, user: usize, criterion: Criterion) -> f32 {
    let error = if criterion == Criterion::Robust { problem.error_variance[user] } else { 0.0 };
    problem.noise_variance.max(1e-12) + error
}

/// Sets `precoder.rows` to the layers' channels, each in units of the expected disturbance.
/// Weighting each by its layer's amplitude makes the beams those of the dual uplink's MMSE receiver.
fn whiten(problem: &Problem, precoder: &mut Precoder, criterion: Criterion) {
    let Precoder { rows, layout, .. } = precoder;
    rows.reset(layout.layers, problem.tx_antennas(), problem.carriers.len());
    vectorised!(for stream in &layout.streams {
        let scale = disturbance(problem, stream.user, criterion).sqrt().recip();
        for block in 0..rows.blocks() {
            let scale = layout.lanes_of(stream, block) * scale;
            for rx in 0..stream.qams.len() {
                let scale = match problem.options.allocation {
                    Some(allocation) => {
                        scale * allocation.powers(stream.first_layer + rx, block, rows.carriers()).sqrt()
                    }
                    None => scale,
                };
                for tx in 0..problem.tx_antennas() {
                    rows[(stream.first_layer + rx, tx)][block] +=
                        problem.channel[(stream.user * problem.rx_antennas + rx, tx)][block] * scale;
                }
            }
        }
    });
}

/// Each layer's real disturbance in those units.
#[inline(always)]
fn floors(problem: &Problem, layout: &Layout, criterion: Criterion, block: usize) -> [CLanes; MAX_LAYERS] {
    let mut floors = [CLanes::ZERO; MAX_LAYERS];
    for stream in &layout.streams {
        let [real, expected] = [Criterion::Robust, criterion].map(|by| disturbance(problem, stream.user, by));
        for floor in &mut floors[stream.first_layer..][..stream.qams.len()] {
            floor.re += layout.lanes_of(stream, block) * (real / expected);
        }
    }
    floors
}
