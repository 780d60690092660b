//! What the single-user schemes share: beams that need no report, and the channel through them.

use crate::precoding::{Antennas, MAX_LAYERS, Precoder, Problem};
use crate::simd::{CLanes, Lanes, vectorised};

/// For schemes that send a layer from each antenna.
pub(super) fn needs_an_antenna_per_layer(antennas: &Antennas) -> Option<&'static str> {
    if antennas.tx > MAX_LAYERS {
        Some("at most 4 transmit antennas")
    } else {
        (antennas.rx < antennas.tx).then_some("as many receive antennas as transmit antennas, or more")
    }
}

/// Gives each layer its own antenna. With antennas to spare, it spreads the layers over all of
/// them, each antenna a sample earlier than the last, so that no direction is left in a null.
pub(super) fn set_fixed_beams(problem: &Problem, precoder: &mut Precoder) {
    let (antennas, layers) = (problem.tx_antennas(), precoder.layout.layers);
    precoder.is_identity = antennas == layers;
    vectorised!(for (block, &frequency) in problem.carriers.frequencies().iter().enumerate() {
        let occupied = precoder.beams.occupied(block);
        for antenna in 0..antennas {
            for layer in 0..layers {
                precoder.beams[(antenna, layer)][block] = if antennas == layers {
                    CLanes::real(occupied * f32::from(antenna == layer))
                } else {
                    let turns = (frequency + layer as f32 / layers as f32) * antenna as f32;
                    CLanes::cis_turns(turns) * (occupied / (antennas as f32).sqrt())
                };
            }
        }
    });
}

/// Sets `precoder.rows` to (H·W)ᴴ for the one user, in units of the noise at each layer's power.
pub(super) fn set_rows_through_beams(problem: &Problem, precoder: &mut Precoder) {
    let Precoder { rows, beams, layout, .. } = precoder;
    let first_row = problem.users[0] * problem.rx_antennas;
    let scale = (problem.noise_variance.max(1e-12) * layout.layers as f32).sqrt().recip();
    rows.reset(layout.layers, problem.rx_antennas, problem.carriers.len());
    vectorised!(for layer in 0..layout.layers {
        for rx in 0..problem.rx_antennas {
            for tx in 0..problem.tx_antennas() {
                let paths = problem.channel[(first_row + rx, tx)].iter().zip(&beams[(tx, layer)]);
                for (sum, (&h, &w)) in rows[(layer, rx)].iter_mut().zip(paths) {
                    *sum += (h * w).conj() * Lanes::splat(scale);
                }
            }
        }
    });
}
