//! Frequency shifts. The papers' ICI matrix is S = F·diag(exp(j2πεn/N))·Fᴴ exactly, so S and Sᴴ
//! (Fu 2007 (7)) are rotations of the time samples, at a cost of N instead of N².

use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// exp(j·2π·turns).
pub(crate) fn cis_turns(turns: f64) -> Sample {
    Sample::cis((std::f64::consts::TAU * (turns - turns.round())) as f32)
}

/// Multiplies sample n by exp(j·2π·(`start_turns` + n·`turns_per_sample`)).
pub(crate) fn rotate(samples: &mut [Sample], start_turns: f64, turns_per_sample: f64) {
    /// Samples between fresh phasors; the rounding that builds up meanwhile stays under −100 dB.
    const SPAN: usize = 16 * LANES;
    let step = cis_turns(turns_per_sample * LANES as f64);
    let ramp = Lanes::from_fn(|i| (i as f64 * turns_per_sample) as f32);
    vectorised!(for (index, span) in samples.chunks_mut(SPAN).enumerate() {
        let turns = start_turns + (index * SPAN) as f64 * turns_per_sample;
        let mut phasor = CLanes::cis_turns(ramp + (turns - turns.round()) as f32);
        let (blocks, rest) = span.as_chunks_mut();
        for block in blocks {
            (CLanes::load(block) * phasor).store(block);
            phasor = phasor * step;
        }
        for (i, sample) in rest.iter_mut().enumerate() {
            *sample *= phasor.get(i);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_rotation_keeps_its_phase() {
        let mut samples = vec![Sample::ONE; 100_003];
        rotate(&mut samples, 1e6 + 0.25, -0.0297);
        for (n, sample) in samples.iter().enumerate() {
            assert!((sample - cis_turns(0.25 - 0.0297 * n as f64)).norm() < 1e-5);
        }
    }
}
