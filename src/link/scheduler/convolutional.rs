//! Link adaptation under the convolutional code: a constellation for each layer, and a code rate.
//!
//! A convolutional code behind an interleaver fails about as the mean Bhattacharyya parameter of
//! its bits says, whatever fading and constellations lie behind that mean. So one curve per code
//! rate serves every scheme.

use crate::dsp::{MAX_LAYERS, Qam};
use crate::fec::CodeRate;
use crate::precoding::Precoder;
use crate::simd::{LANES, Lanes, vectorised};

/// For each code rate: the mean parameter at which 5 % of 1500-byte packets fail in white noise,
/// and the power of it that the failures follow.
const CURVES: [(f32, i32); 4] = [(0.27, 13), (0.14, 9), (0.095, 7), (0.055, 5)];

/// The constellations of a header of version 1.
const QAMS: [Qam; 5] = [Qam::Bpsk, Qam::Qpsk, Qam::Qam16, Qam::Qam64, Qam::Qam256];

/// The mean Bhattacharyya parameter of a layer's bits under each constellation.
type Doubts = [f32; QAMS.len()];

/// Sets the rate of one stream, and returns the data bits per subcarrier expected to get through.
/// `snr_scale` multiplies the predicted SNR.
pub(crate) fn choose(precoder: &mut Precoder, stream: usize, snr_scale: f32, packet_bytes: usize) -> f32 {
    let layers = precoder.layout.streams[stream].qams.len();
    let mut doubts = [Doubts::default(); MAX_LAYERS];
    for (layer, doubts) in doubts.iter_mut().enumerate().take(layers) {
        *doubts = layer_doubts(precoder, stream, layer, snr_scale);
    }
    let doubt_at = |layer: usize, step: usize| doubts[layer][step] * QAMS[step].bits() as f32;
    let (mut steps, mut best) = ([0; MAX_LAYERS], (-1.0, [0; MAX_LAYERS], CodeRate::Half));
    loop {
        let bits: usize = steps[..layers].iter().map(|&step| QAMS[step].bits()).sum();
        let doubt = (0..layers).map(|layer| doubt_at(layer, steps[layer])).sum::<f32>() / bits as f32;
        for (code_rate, (threshold, power)) in CodeRate::CONVOLUTIONAL.into_iter().zip(CURVES) {
            let failures = 0.05 * (doubt / threshold).powi(power) * packet_bytes as f32 / 1500.0;
            // The tail keeps hopeless choices in order, so that the sturdiest of them wins.
            let carried =
                code_rate.data_bits(60 * bits) as f32 / 60.0 / (1.0 + failures + failures * failures);
            if carried > best.0 {
                best = (carried, steps, code_rate);
            }
        }
        // Raise the layer whose next bits bring the least doubt.
        let price = |layer: usize| {
            let (from, to) = (steps[layer], steps[layer] + 1);
            (doubt_at(layer, to) - doubt_at(layer, from)) / (QAMS[to].bits() - QAMS[from].bits()) as f32
        };
        let raisable = (0..layers).filter(|&layer| steps[layer] + 1 < QAMS.len());
        let Some(cheapest) = raisable.min_by(|&a, &b| price(a).total_cmp(&price(b))) else { break };
        steps[cheapest] += 1;
    }
    let (layout, (carried, steps, code_rate)) = (&mut precoder.layout, best);
    layout.streams[stream].code_rate = code_rate;
    layout.streams[stream].qams.iter_mut().zip(steps).for_each(|(qam, step)| *qam = QAMS[step]);
    carried.max(0.0) * layout.symbols_in(24) as f32 / (24 * layout.groups) as f32
}

fn layer_doubts(precoder: &Precoder, stream: usize, layer: usize, snr_scale: f32) -> Doubts {
    let (layout, carriers) = (&precoder.layout, precoder.beams.carriers());
    let (group, layer) = (layout.streams[stream].group, layout.streams[stream].first_layer + layer);
    let (mut sums, mut count) = ([Lanes::ZERO; QAMS.len()], Lanes::ZERO);
    vectorised!(for (block, snr) in precoder.snr.iter().enumerate() {
        let is_ours = |k: usize| k < carriers && (layout.groups == 1 || k % layout.groups == group);
        let ours = Lanes::from_fn(|lane| f32::from(is_ours(block * LANES + lane)));
        let folded = (Lanes::ONE - precoder.order.mask(block, 0, layer)) * f32::from(layout.scheme.folds);
        for (sum, qam) in sums.iter_mut().zip(QAMS) {
            *sum += bit_doubt(qam, snr[layer].max(Lanes::ZERO) * snr_scale, folded) * ours;
        }
        count += ours;
    });
    sums.map(|sum| sum.sum() / count.sum())
}

/// The Bhattacharyya parameter, averaged over the bits of an axis. A point j levels from a bit's
/// boundary contributes exp(−j²·x), where x is the SNR per squared level.
#[inline(always)]
fn bit_doubt(qam: Qam, snr: Lanes, folded: Lanes) -> Lanes {
    let per_axis = qam.bits().div_ceil(2);
    // Folding spreads the symbols over the whole square, at M/(M − 1) of the energy.
    let energy = folded * (qam.level_energy() / ((1 << (2 * per_axis)) - 1) as f32) + qam.level_energy();
    let nearest = falling_exponential(snr / energy);
    let (mut term, mut ratio, mut terms) = (nearest, nearest, nearest);
    // From the least significant bit up, each bit's boundaries are twice as far apart.
    let (mut sum, mut below, mut top) = (Lanes::ZERO, nearest * (Lanes::splat(2.0) - nearest), nearest);
    for bit in 1..per_axis {
        for _ in 0..1 << (bit - 1) {
            ratio = (ratio * nearest * nearest).max(Lanes::splat(1e-9));
            term = (term * ratio).max(Lanes::splat(1e-9));
            terms += term;
        }
        (sum, below, top) = (sum + top, top, terms / (1 << bit) as f32);
    }
    // The modulo gives the sign a second boundary, as many as the bit below it has.
    (sum + top + (below - top) * folded) / per_axis as f32
}

/// exp(−x) for x from 0 up, to 1 % while it matters, and never under 1e-6.
#[inline(always)]
fn falling_exponential(x: Lanes) -> Lanes {
    let y = x.min(Lanes::splat(13.0)) / 16.0;
    let mut power = y * (y * 0.5 + 1.0) + 1.0;
    for _ in 0..4 {
        power = power * power;
    }
    Lanes::ONE / power
}
