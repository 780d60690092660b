//! What the multiuser schemes share: each layer is aimed at one receive antenna.

use crate::dsp::{Antennas, Lq, MAX_ANTENNAS, MAX_LAYERS, dot, energy_of};
use crate::precoding::{Criterion, Layout, Ordering, Precoder, Problem};
use crate::simd::{CLanes, Lanes, vectorised};

/// The error of the gain that a user learns from training, over its noise. All that the loop
/// cancels reaches the user's modulo, and is multiplied by that error.
const GAIN_ERROR: f32 = 0.04;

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
    let ordering = if folds { problem.ordering } else { Ordering::Natural };
    precoder.order.arrange(&Problem { ordering, ..*problem }, &precoder.rows, loading);
    let mut lq = Lq::default();
    let mut beams = [[CLanes::ZERO; MAX_ANTENNAS]; MAX_LAYERS];
    vectorised!(for block in 0..precoder.rows.blocks() {
        precoder.order.load(block, &precoder.rows, &mut lq);
        lq.factor(layers, antennas, Lanes::splat(loading));
        for (k, beam) in beams.iter_mut().enumerate().take(layers) {
            // THP takes D from H = T·Dᴴ (Fu 2007b (8)); the linear schemes take Hᴴ·(H·Hᴴ + λI)⁻¹.
            for (antenna, weight) in beam.iter_mut().enumerate().take(antennas) {
                *weight = if folds { lq.q[k][antenna] } else { lq.solved(k, antenna) };
            }
            let scale = Lanes::ONE / (energy_of(&beam[..antennas]) + 1e-30).sqrt();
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
            let mut disturbance = precoder.order.pick(block, k, &floors).re * layers as f32;
            let mut cancelled = Lanes::ZERO;
            for j in (0..layers).filter(|&j| j != k) {
                let leak = dot(row, &beams[j]);
                if folds && j < k {
                    // Scaled by the gain that the user divides by, so that its slicer is unbiased.
                    precoder.feedback[(k, j)][block] =
                        leak * gain.conj() * (Lanes::ONE / (gain.norm_sqr() + 1e-20));
                    cancelled += precoder.feedback[(k, j)][block].norm_sqr();
                } else {
                    disturbance += leak.norm_sqr();
                }
            }
            if problem.is_on_air {
                disturbance = disturbance * (cancelled * GAIN_ERROR + 1.0);
            }
            precoder.predict(block, k, gain.norm_sqr() / disturbance.max(Lanes::splat(1e-20)));
        }
    });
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
fn whiten(problem: &Problem, precoder: &mut Precoder, criterion: Criterion) {
    let Precoder { rows, layout, .. } = precoder;
    rows.reset(layout.layers, problem.tx_antennas(), problem.carriers.len());
    vectorised!(for stream in &layout.streams {
        let scale = disturbance(problem, stream.user, criterion).sqrt().recip();
        for block in 0..rows.blocks() {
            let scale = layout.lanes_of(stream, block) * scale;
            for rx in 0..stream.qams.len() {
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
