//! A quick look at sixteen blocks at once, which lets the search skip an idle channel.
//!
//! It works out the search's own measure, for each antenna, in single precision and against lower thresholds, so it
//! may raise a false alarm but passes nothing that the search would take.

use super::periodicity::{PAIR_THRESHOLD, THRESHOLD, WINDOW_PAIRS};
use crate::dsp::MAX_ANTENNAS;
use crate::phy::receiver::buffer::Buffer;
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use std::hint::black_box;

const MARGIN: f32 = 0.98;

/// Sums over each of sixteen blocks, before their means are taken off.
#[derive(Clone, Copy, Default)]
struct Sums {
    plain: CLanes,
    energy: Lanes,
    lagged: CLanes,
}

/// The values of the previous sixteen blocks and of the present ones, in a row.
#[derive(Clone, Copy, Default)]
struct Series([[f32; LANES]; 2]);

impl Series {
    #[inline(always)]
    fn push(&mut self, values: Lanes) {
        self.0 = [self.0[1], values.0];
    }

    /// For each present block, the value of the one `age` blocks before it.
    #[inline(always)]
    fn at(&self, age: usize) -> Lanes {
        let values = &self.0.as_flattened()[LANES - age..];
        Lanes::from_fn(|i| values[i])
    }
}

/// The first block from `block` on that may end a periodic window, or that is too near the end of
/// the buffer to tell. It reads the seven blocks before `block` too.
pub(crate) fn skip_idle(buffer: &Buffer, period: usize, block: i64) -> i64 {
    let mut series = [[Series::default(); 5]; MAX_ANTENNAS];
    // The first blocks only fill the windows of the later ones.
    let (mut first, mut known) = (block - WINDOW_PAIRS as i64, WINDOW_PAIRS);
    vectorised!(while (first + LANES as i64) * period as i64 <= buffer.end() {
        let (mut excess, mut doubt) = (Lanes::ZERO, Lanes::ZERO);
        for (antenna, [sum_re, sum_im, energy, re, im]) in
            series.iter_mut().enumerate().take(buffer.antennas())
        {
            let sums = sum_blocks(bytemuck::cast_slice(buffer.get(
                antenna,
                (first - 1) * period as i64,
                (LANES + 1) * period,
            )));
            sum_re.push(sums.plain.re);
            sum_im.push(sums.plain.im);
            let before = CLanes { re: black_box(&*sum_re).at(1), im: black_box(&*sum_im).at(1) };
            let lagged = sums.lagged - sums.plain * before.conj() * (period as f32).recip();
            energy.push(sums.energy - sums.plain.norm_sqr() / period as f32);
            re.push(lagged.re);
            im.push(lagged.im);
            let (energy, re, im) = black_box((&*energy, &*re, &*im));
            // Single precision fails under a strong DC offset, at extreme scales, and on NaN.
            let floor = (sums.energy * 1e-3).max(Lanes::splat(1e-15));
            doubt +=
                energy.at(0).zip(floor, |energy, floor| f32::from(!((energy > floor) & (energy < 1e15))));
            let (mut total, mut total_energy) =
                (CLanes::ZERO, (energy.at(WINDOW_PAIRS) - energy.at(0)) * 0.5);
            for age in 0..WINDOW_PAIRS {
                total += CLanes { re: re.at(age), im: im.at(age) };
                total_energy += energy.at(age);
            }
            let window = total.norm_sqr().sqrt() - total_energy * (MARGIN * THRESHOLD as f32);
            let pair = lagged.norm_sqr().sqrt()
                - (energy.at(0) + energy.at(1)) * (0.5 * MARGIN * PAIR_THRESHOLD as f32);
            excess = excess.max(window).max(pair);
        }
        if doubt.sum() > 0.0 {
            break;
        }
        if let Some(lane) = (known..LANES).find(|&lane| black_box(&excess).0[lane] > 0.0) {
            known = lane;
            break;
        }
        (first, known) = (first + LANES as i64, 0);
    });
    first + known as i64
}

/// The sums of the last sixteen of seventeen blocks of interleaved samples.
#[inline(always)]
fn sum_blocks(axes: &[[f32; LANES]]) -> Sums {
    let length = axes.len() / (LANES + 1);
    let mut wide = [[Lanes::ZERO; 4]; LANES];
    for (block, wide) in wide.iter_mut().enumerate() {
        let [mut plain, mut energy, mut straight, mut crossed] = [Lanes::ZERO; 4];
        for (&before, &now) in axes[block * length..].iter().zip(&axes[(block + 1) * length..][..length]) {
            let (before, now) = (Lanes(before), Lanes(now));
            plain += now;
            energy += now * now;
            straight += now * before;
            crossed += now * before.swap_pairs();
        }
        *wide = [plain, energy, straight, crossed];
    }
    // Sixteen lanes to four, keeping I apart from Q, and only then across the lanes.
    let mut narrow = [[[0.0; 4]; 4]; LANES];
    for (narrow, wide) in narrow.as_flattened_mut().iter_mut().zip(black_box(&wide).as_flattened()) {
        *narrow = wide.fold_to_four();
    }
    let mut sums = Sums::default();
    for (block, [plain, energy, straight, crossed]) in black_box(&narrow).iter().enumerate() {
        sums.plain.set(block, crate::Sample::new(plain[0] + plain[2], plain[1] + plain[3]));
        sums.energy.0[block] = (energy[0] + energy[2]) + (energy[1] + energy[3]);
        sums.lagged.re.0[block] = (straight[0] + straight[2]) + (straight[1] + straight[3]);
        sums.lagged.im.0[block] = (crossed[1] + crossed[3]) - (crossed[0] + crossed[2]);
    }
    black_box(sums)
}
