//! Seeded complex Gaussian noise, sixteen samples at a time.

use crate::Sample;
use crate::simd::{CLanes, Fma, LANES, Lanes, vectorised};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const BATCH_BLOCKS: usize = 8;

type Words = [u32; LANES];

/// Box-Muller on sixteen xoshiro128++ generators. The radius takes 40 random bits, so the tails
/// reach 7.5 standard deviations.
#[derive(Debug, Clone)]
pub(crate) struct Gaussian {
    state: [Words; 4],
}

impl Gaussian {
    /// Each `stream` of each `seed` is independent of the others.
    pub fn new(seed: u64, stream: u64) -> Self {
        let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
        let mut seeder = SplitMix64::seed_from_u64(scramble(scramble(seed) ^ stream));
        Self { state: std::array::from_fn(|_| std::array::from_fn(|_| seeder.next_u32())) }
    }

    /// Sixteen samples with E|z|² = 1.
    pub fn draw(&mut self) -> CLanes {
        let mut block = [CLanes::ZERO];
        self.add_to_lanes(&mut block, 1.0);
        block[0]
    }

    /// The radii and the angles, in turns, of as many.
    #[inline(always)]
    fn draw_polar(&mut self, fma: Fma) -> [Lanes; 2] {
        let (coarse, angle) = (self.words(), self.words());
        // The bits that the angle cannot hold refine the smallest uniforms, which make the tails.
        let fine = (Lanes::from_fn(|i| (angle[i] & 511) as i32 as f32) + 0.5) * (1.0 / 512.0);
        let uniform = (Lanes::from_fn(|i| (coarse[i] >> 1) as i32 as f32) + fine) * (1.0 / 2_147_483_648.0);
        [(-uniform.ln(fma)).sqrt(), unit_interval(angle)]
    }

    /// Sixteen numbers spread evenly over [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes {
        unit_interval(self.words())
    }

    /// Adds noise with E|z|² = `variance` to every lane, also those that pad a `Grid`.
    pub fn add_to_lanes(&mut self, blocks: &mut [CLanes], variance: f32) {
        let deviation = variance.sqrt();
        // In two passes, since one would be too long a chain for the processor to overlap with the next.
        let mut polar = [[Lanes::ZERO; 2]; BATCH_BLOCKS];
        vectorised!(|fma| for blocks in blocks.chunks_mut(BATCH_BLOCKS) {
            for polar in &mut polar[..blocks.len()] {
                *polar = self.draw_polar(fma);
            }
            for (block, &[radius, turns]) in blocks.iter_mut().zip(&polar) {
                *block = fma.add_scaled(*block, CLanes::cis_turns_with(turns, fma), radius * deviation);
            }
        });
    }

    /// Adds noise with E|z|² = `variance`. Each call uses up a whole number of draws.
    pub fn add_to(&mut self, samples: &mut [Sample], variance: f32) {
        for samples in samples.chunks_mut(BATCH_BLOCKS * LANES) {
            let mut noise = [CLanes::ZERO; BATCH_BLOCKS];
            self.add_to_lanes(&mut noise[..samples.len().div_ceil(LANES)], variance);
            for (samples, noise) in samples.chunks_mut(LANES).zip(&noise) {
                samples.iter_mut().enumerate().for_each(|(lane, sample)| *sample += noise.get(lane));
            }
        }
    }

    /// One step of xoshiro128++ (Blackman and Vigna) in every lane.
    #[inline(always)]
    fn words(&mut self) -> Words {
        let [a, b, c, d] = &mut self.state;
        let mut words = [0; LANES];
        for i in 0..LANES {
            words[i] = a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]);
            let shifted = b[i] << 9;
            c[i] ^= a[i];
            d[i] ^= b[i];
            b[i] ^= c[i];
            a[i] ^= d[i];
            c[i] ^= shifted;
            d[i] = d[i].rotate_left(11);
        }
        words
    }
}

/// The top 23 bits of each word, as a fraction.
#[inline(always)]
fn unit_interval(words: Words) -> Lanes {
    Lanes::from_fn(|i| (words[i] >> 9) as i32 as f32) * (1.0 / 8_388_608.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand_xoshiro::Xoshiro128PlusPlus;

    #[test]
    fn each_lane_is_xoshiro128_plus_plus() {
        let mut source = Gaussian::new(1, 0);
        let seed = source.state.map(|words| words[5].to_le_bytes());
        let mut reference = Xoshiro128PlusPlus::from_seed(bytemuck::cast(seed));
        for _ in 0..100 {
            assert_eq!(source.words()[5], reference.next_u32());
        }
    }

    #[test]
    fn the_tails_follow_the_normal_distribution() {
        const DRAWS: usize = 2_000_000;
        let (mut source, mut counts) = (Gaussian::new(2, 0), [0.0; 8]);
        vectorised!(for _ in 0..DRAWS {
            let z = source.draw() * std::f32::consts::SQRT_2;
            for x in z.re.0.into_iter().chain(z.im.0) {
                counts[x.abs() as usize] += 1.0;
            }
        });
        for sigmas in 1..=6 {
            let expected = (2 * LANES * DRAWS) as f64 * libm::erfc(sigmas as f64 / std::f64::consts::SQRT_2);
            let beyond: f64 = counts[sigmas..].iter().sum();
            assert!((beyond - expected).abs() < 4.0 * expected.sqrt(), "{sigmas}: {beyond}, not {expected}");
        }
    }

    #[test]
    fn the_smallest_uniform_lies_beyond_seven_sigma() {
        let radius = Gaussian { state: [[0; LANES]; 4] }.draw().get(0).norm();
        assert!((radius * radius - 41.0 * std::f32::consts::LN_2).abs() < 1e-3);
    }

    #[test]
    fn noise_is_white_circular_and_independent_between_streams() {
        let noise = |seed, stream| {
            let mut samples = vec![Sample::ZERO; 200_003];
            Gaussian::new(seed, stream).add_to(&mut samples, 0.25);
            samples
        };
        let correlate = |a: &[Sample], b: &[Sample]| {
            a.iter().zip(b).map(|(a, b)| a * b.conj()).sum::<Sample>() / 50_000.0
        };
        let z = noise(0, 1);
        assert!(!z.contains(&Sample::ZERO));
        assert!((correlate(&z, &z).re - 1.0).abs() < 0.01);
        let mirrored = z.iter().map(Sample::conj).collect();
        for other in [mirrored, z[1..].to_vec(), z[LANES..].to_vec(), noise(0, 2), noise(1, 1), noise(1, 0)] {
            assert!(correlate(&z, &other).norm() < 0.01);
        }
    }
}
