use super::*;
use crate::fec::CodeRate;
use crate::fec::convolutional::encode;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Searches the whole trellis of a codeword.
pub fn whole(soft: &[i8]) -> Vec<u8> {
    whole_with(Isa::active(), soft)
}

fn whole_with(isa: Isa, soft: &[i8]) -> Vec<u8> {
    let mut groups = vec![[0xA5; GROUP_BYTES]; soft.len() / (2 * GROUP_STEPS) + 1];
    Viterbi::default().decode_with(isa, soft, [End::State(0), End::Tail], &mut groups);
    groups.as_flattened()[..(soft.len() / 2).div_ceil(8)].to_vec()
}

/// A message with its tail, and its exact log-likelihood ratios after BPSK in white noise.
pub fn noisy_code(seed: u64, bytes: usize, rate: CodeRate, es_n0: f32) -> (Vec<u8>, Vec<f32>) {
    received_code(seed, bytes, rate, |_| es_n0)
}

/// The same where each bit has its own Rayleigh fading.
pub fn faded_code(seed: u64, bytes: usize, rate: CodeRate, es_n0: f32) -> (Vec<u8>, Vec<f32>) {
    received_code(seed, bytes, rate, |rng| es_n0 * rng.sample::<f32, _>(Exp1).max(1e-9))
}

fn received_code(
    seed: u64,
    bytes: usize,
    rate: CodeRate,
    es_n0: impl Fn(&mut Xoshiro256PlusPlus) -> f32,
) -> (Vec<u8>, Vec<f32>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let message: Vec<u8> = (0..bytes).map(|_| rng.random()).chain([0]).collect();
    let mut signs = Vec::new();
    encode(&message, &mut signs);
    let period = 2 * (rate.kept().len() - 1);
    let llrs = signs.iter().enumerate().map(|(i, &sign)| {
        let es_n0 = es_n0(&mut rng);
        let received = f32::from(sign) + rng.sample::<f32, _>(StandardNormal) / (2.0 * es_n0).sqrt();
        if rate.kept().contains(&(i % period)) { 4.0 * es_n0 * received } else { 0.0 }
    });
    let llrs = llrs.collect();
    (message, llrs)
}

pub fn quantise(llrs: &[f32], es_n0: f32) -> Vec<i8> {
    let limit = f32::from(SOFT_LIMIT);
    llrs.iter().map(|llr| (llr * soft_scale(4.0 * es_n0)).round().clamp(-limit, limit) as i8).collect()
}

/// The textbook decoder: a shift register, floating point, and one trace back over everything.
fn reference(llrs: &[f32]) -> Vec<u8> {
    let mut metrics: [f64; 64] = std::array::from_fn(|state| if state == 0 { 0.0 } else { -1e9 });
    let mut choices = Vec::new();
    for pair in llrs.chunks(2) {
        let mut chosen = [0; 64];
        metrics = std::array::from_fn(|state| {
            let [zero, one] = [0, 1].map(|oldest| {
                let register = state << 1 | oldest;
                let sign = |generator: usize| f64::from((register & generator).count_ones() % 2) * 2.0 - 1.0;
                metrics[register % 64] + sign(0o133) * f64::from(pair[0]) + sign(0o171) * f64::from(pair[1])
            });
            chosen[state] = usize::from(one > zero);
            zero.max(one)
        });
        choices.push(chosen);
    }
    let (mut bytes, mut state) = (vec![0; choices.len() / 8], 0);
    for (t, chosen) in choices.iter().enumerate().rev() {
        bytes[t / 8] |= ((state >> 5) as u8) << (t % 8);
        state = (state << 1 | chosen[state]) % 64;
    }
    bytes
}

pub fn bit_errors(a: &[u8], b: &[u8]) -> u32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

#[test]
fn eight_bit_metrics_lose_nothing_against_floating_point() {
    for (rate, es_n0) in
        [(CodeRate::Half, 0.75), (CodeRate::ThreeQuarters, 1.45), (CodeRate::FiveSixths, 1.8)]
    {
        let (message, llrs) = noisy_code(1, 30_000, rate, es_n0);
        let decoded = whole(&quantise(&llrs, es_n0));
        let (ours, ideal) = (bit_errors(&decoded, &message), bit_errors(&reference(&llrs), &message));
        // A tenth more errors would be 0.04 dB.
        assert!(ideal > 1000 && ours < ideal + ideal / 10, "rate {rate}: {ours} errors against {ideal}");
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let garbage: Vec<i8> = Xoshiro256PlusPlus::seed_from_u64(2).random_iter().take(9000).collect();
    for soft in [quantise(&noisy_code(3, 2000, CodeRate::Half, 0.5).1, 0.5), garbage] {
        for isa in Isa::available() {
            assert_eq!(whole_with(isa, &soft), whole_with(Isa::Portable, &soft), "{isa:?}");
        }
    }
}

#[test]
fn every_length_around_the_window_decodes() {
    for bytes in (0..10).chain(160..175).chain(305..320) {
        let (message, llrs) = noisy_code(4, bytes, CodeRate::Half, 3.0);
        assert_eq!(whole(&quantise(&llrs[..llrs.len() - 4], 3.0)), message);
    }
}
