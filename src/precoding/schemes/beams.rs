//! What the schemes that send one user per subcarrier share: fixed beams, and the channel through beams.

use crate::dsp::Antennas;
use crate::precoding::block_code::MAX_CODE_LAYERS;
use crate::precoding::{Precoder, Problem};
use crate::simd::{CLanes, vectorised};

/// For schemes that send a layer from each antenna.
pub(super) fn needs_an_antenna_per_layer(antennas: &Antennas) -> Option<&'static str> {
    (antennas.rx < antennas.tx).then_some("as many receive antennas as transmit antennas, or more")
}

/// For schemes that send a block code.
pub(super) fn needs_antennas_for_a_code(antennas: &Antennas) -> Option<&'static str> {
    (!(2..=MAX_CODE_LAYERS).contains(&antennas.tx)).then_some("2, 3 or 4 transmit antennas")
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

/// Sets `precoder.rows` to (H·W)ᴴ for each subcarrier's user, in units of the noise at each
/// layer's power.
pub(super) fn set_rows_through_beams(problem: &Problem, precoder: &mut Precoder) {
    let Precoder { rows, beams, layout, .. } = precoder;
    let scale = (problem.noise_variance.max(1e-12) * layout.layers as f32).sqrt().recip();
    rows.reset(layout.layers, problem.rx_antennas, problem.carriers.len());
    vectorised!(for stream in &layout.streams {
        for block in 0..rows.blocks() {
            let scale = layout.lanes_of(stream, block) * scale;
            for rx in 0..problem.rx_antennas {
                for tx in 0..problem.tx_antennas() {
                    let path = problem.channel[(stream.user * problem.rx_antennas + rx, tx)][block] * scale;
                    for layer in 0..layout.layers {
                        rows[(layer, rx)][block] += (path * beams[(tx, layer)][block]).conj();
                    }
                }
            }
        }
    });
}

/// Predicts the SNR of a block code through the beams: each symbol collects the energy of every
/// path, in all the slots that it has to itself.
pub(super) fn predict_code(problem: &Problem, precoder: &mut Precoder) {
    set_rows_through_beams(problem, precoder);
    let (slots, blocks) = (precoder.layout.block_slots(), precoder.rows.blocks());
    let gain = slots as f32 / precoder.layout.symbols_in(slots) as f32;
    for (index, path) in precoder.rows.all().iter().enumerate() {
        precoder.snr[index % blocks][0] += path.norm_sqr() * gain;
    }
}
