mod across;

use super::*;
use crate::Sample;
use crate::dsp::{Antennas, Carriers, Grid, Qam};
use crate::fec::CodeRate;
use crate::precoding::schemes::ALL;
use crate::precoding::schemes::mu_zf::MU_ZF;
use crate::precoding::*;
use crate::simd::LANES;
use nalgebra::DMatrix;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

const CARRIERS: usize = 40;
const SLOTS: usize = 24;

fn rayleigh(antennas: Antennas, rng: &mut Rng) -> Grid {
    let mut channel = Grid::zeros(antennas.users * antennas.rx, antennas.tx, CARRIERS);
    for (row, column, k) in cells(&channel) {
        channel.set(
            row,
            column,
            k,
            Sample::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * 0.707,
        );
    }
    channel
}

fn constant(rows: usize, columns: usize, value: f32) -> Grid {
    let mut channel = Grid::zeros(rows, columns, CARRIERS);
    cells(&channel).into_iter().for_each(|(row, column, k)| channel.set(row, column, k, value.into()));
    channel
}

fn per_carrier_schemes(antennas: Antennas) -> impl Iterator<Item = &'static Scheme> {
    let schemes = ALL.iter().copied().filter(move |scheme| scheme.check(&antennas).is_ok());
    schemes.filter(|scheme| !scheme.is_sweep_only() && !scheme.is_single_carrier())
}

fn cells(grid: &Grid) -> Vec<(usize, usize, usize)> {
    let (rows, columns) = (grid.rows(), grid.columns());
    (0..rows * columns * CARRIERS).map(|i| (i % rows, i / rows % columns, i / rows / columns)).collect()
}

fn dense(grid: &Grid, k: usize) -> DMatrix<Sample> {
    DMatrix::from_fn(grid.rows(), grid.columns(), |row, column| grid.get(row, column, k))
}

/// What one user receives, by dense products.
fn through(channel: &Grid, antennas: Antennas, user: usize, sent: &Grid) -> Grid {
    let mut received = Grid::zeros(antennas.rx, sent.columns(), CARRIERS);
    for (rx, slot, k) in cells(&received) {
        let paths =
            (0..antennas.tx).map(|tx| channel.get(user * antennas.rx + rx, tx, k) * sent.get(tx, slot, k));
        received.set(rx, slot, k, paths.sum());
    }
    received
}

fn designed(
    scheme: &'static Scheme,
    antennas: Antennas,
    channel: &Grid,
    ordering: Ordering,
    is_on_air: bool,
) -> Precoder {
    let problem = Problem {
        channel,
        carriers: &Carriers::new((-20..20).collect(), 64),
        rx_antennas: antennas.rx,
        noise_variance: 1e-9,
        error_variance: [0.0; _],
        users: &[0, 1, 2, 3][..antennas.users],
        layers_per_user: antennas.layers_per_user(),
        ordering,
        criterion: Criterion::Zf,
        is_on_air,
        options: Options::default(),
    };
    let mut precoder = Precoder::default();
    precoder.design(scheme, &problem);
    precoder
}

struct Outcome {
    bit_errors: usize,
    energy_per_layer: f32,
    farthest_level: f32,
}

/// Sends random bits with no noise.
fn run(precoder: &Precoder, antennas: Antennas, channel: &Grid, has_modulo: bool, rng: &mut Rng) -> Outcome {
    let (layout, columns) = (&precoder.layout, precoder.layout.symbols_in(SLOTS));
    let mut symbols = Grid::zeros(layout.rows(), columns, CARRIERS);
    let mut bits = Vec::new();
    for stream in &layout.streams {
        let count = layout.shape(stream, CARRIERS).planes() * 3;
        let sign = |i: usize, rng: &mut Rng| {
            if i % 48 < CARRIERS && i % 48 % layout.groups == stream.group {
                2 * i8::from(rng.random::<bool>()) - 1
            } else {
                0
            }
        };
        let signs: Vec<i8> = (0..columns * count * LANES).map(|i| sign(i, rng)).collect();
        stream.map(&mut (signs.as_chunks().0, count), 0, &mut symbols);
        bits.push(signs);
    }
    // Only a B that was rounded for the air fits the preface.
    let is_on_air =
        precoder.feedback.all().iter().all(|&entry| crate::precoding::preface::quantised(entry) == entry);
    let (mut sent, mut training) = (Grid::default(), Grid::default());
    precoder.apply(&symbols, &mut sent);
    precoder.training_beams(&mut training);
    let energy_per_layer = sent.energy() / (SLOTS * CARRIERS * layout.layers) as f32;
    let mut outcome = Outcome { bit_errors: 0, energy_per_layer, farthest_level: 0.0 };
    for (stream, signs) in layout.streams.iter().zip(bits) {
        let trained = through(channel, antennas, stream.user, &training);
        let estimate =
            ChannelEstimate { channel: &trained, noise_variance: &[1e-9; 8], training_symbols: None };
        let mut detector = Detector::default();
        detector.feedback.clone_from(&precoder.feedback);
        if is_on_air && layout.preface_slots() > 0 {
            let mut preface = Grid::default();
            precoder.preface(&mut Grid::default(), &mut preface);
            detector.read_preface(layout, &estimate, &through(channel, antennas, stream.user, &preface));
        }
        let unfolded = |k| if has_modulo { precoder.unfolded_layers(k) } else { 1 << stream.first_layer };
        detector.prepare(layout, stream, &estimate, unfolded);
        detector.detect(&through(channel, antennas, stream.user, &sent));
        let llrs = detector.llrs().iter().flat_map(|llrs| llrs.0);
        for (llr, sign) in llrs.zip(signs) {
            assert!(llr.is_finite());
            outcome.bit_errors += usize::from(sign != 0 && llr * f32::from(sign) <= 0.0);
        }
        let levels =
            detector.symbols().all().iter().flat_map(|z| z.re.0).map(|re| re.abs() / stream.qams[0].unit());
        outcome.farthest_level = levels.fold(outcome.farthest_level, f32::max);
    }
    outcome
}

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = prop::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn with_no_noise_every_scheme_returns_its_data_within_its_power(
        tx in 1..=8usize, rx in 1..=4usize, users in 1..=4usize, qam in 0..5usize,
        sorted: bool, on_air: bool, seed: u64,
    ) {
        let (antennas, qam, mut rng) = (Antennas { tx, rx, users }, Qam::ALL[qam], Rng::seed_from_u64(seed));
        let channel = rayleigh(antennas, &mut rng);
        // With few receive antennas, the loop can send two codewords to nearly the same place.
        let is_sound = |scheme: &Scheme| scheme.reception != Reception::Reencoding || (qam.bits() * tx <= 8 && rx > 1);
        for scheme in per_carrier_schemes(antennas).filter(|scheme| is_sound(scheme)) {
            let ordering = if sorted { Ordering::Sorted } else { Ordering::Natural };
            let mut precoder = designed(scheme, antennas, &channel, ordering, on_air);
            precoder.layout.set_rate(qam, CodeRate::Half);
            let outcome = run(&precoder, antennas, &channel, true, &mut rng);
            prop_assert_eq!(outcome.bit_errors, 0, "{}", scheme.name);
            // A folded symbol is at most uniform over its square: 4/3 for the smallest.
            prop_assert!(outcome.energy_per_layer < 1.42, "{}: {}", scheme.name, outcome.energy_per_layer);
        }
    }
}

#[test]
fn a_singular_channel_gives_no_nan() {
    for antennas in [Antennas { tx: 4, rx: 4, users: 1 }, Antennas { tx: 4, rx: 1, users: 4 }] {
        for (scheme, value) in per_carrier_schemes(antennas).flat_map(|scheme| [(scheme, 0.0), (scheme, 1.0)])
        {
            let channel = constant(4, 4, value);
            let precoder = designed(scheme, antennas, &channel, Ordering::Sorted, true);
            let outcome = run(&precoder, antennas, &channel, true, &mut Rng::seed_from_u64(1));
            assert!(outcome.energy_per_layer < 2.0, "{}", scheme.name);
        }
    }
}

#[test]
fn the_loop_folds_symbols_and_the_receiver_needs_its_modulo() {
    let (antennas, mut rng) = (Antennas { tx: 4, rx: 1, users: 4 }, Rng::seed_from_u64(2));
    let channel = rayleigh(antennas, &mut rng);
    let mut precoder = designed(&MU_THP, antennas, &channel, Ordering::Natural, true);
    precoder.layout.set_rate(Qam::Qam16, CodeRate::Half);
    let outcome = run(&precoder, antennas, &channel, false, &mut rng);
    assert!(outcome.farthest_level > 10.9, "16-QAM ends at level 3, and the modulo adds multiples of 8");
    assert!(outcome.bit_errors > SLOTS * CARRIERS);
}

#[test]
fn thp_has_the_gains_of_the_qr_factorisation_and_bounded_training() {
    let (antennas, mut rng) = (Antennas { tx: 3, rx: 3, users: 1 }, Rng::seed_from_u64(3));
    let channel = rayleigh(antennas, &mut rng);
    let mut beams = [Grid::default(), Grid::default()];
    for (is_on_air, beams) in [false, true].into_iter().zip(&mut beams) {
        designed(&THP, antennas, &channel, Ordering::Natural, is_on_air).training_beams(beams);
    }
    for k in 0..CARRIERS {
        let (trained, r) = (dense(&channel, k) * dense(&beams[0], k), dense(&channel, k).qr().r());
        let gains = DMatrix::from_diagonal(&r.diagonal().map(|t| Sample::from(t.norm_sqr())));
        assert!((trained.adjoint() * trained - gains).norm() < 1e-3);
    }
    let strongest =
        beams.map(|beams| (0..CARRIERS).map(|k| dense(&beams, k).norm_squared()).fold(0.0, f32::max));
    assert!(strongest[0] > 9.1 && strongest[1] < 9.1, "{strongest:?}");
}

#[test]
fn sorting_finds_the_best_weakest_user_and_beats_zero_forcing() {
    let (antennas, mut rng) = (Antennas { tx: 3, rx: 1, users: 3 }, Rng::seed_from_u64(4));
    let channel = rayleigh(antennas, &mut rng);
    let [sorted, linear] =
        [&MU_THP, &MU_ZF].map(|scheme| designed(scheme, antennas, &channel, Ordering::Sorted, false));
    for k in 0..CARRIERS {
        let weakest =
            |p: &Precoder| (0..3).map(|l| p.snr[k / LANES][l].0[k % LANES] * 3e-9).fold(f32::MAX, f32::min);
        let by_search = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]].map(|order| {
            let r = dense(&channel, k).select_rows(&order).adjoint().qr().r();
            r.diagonal().iter().map(Sample::norm_sqr).fold(f32::MAX, f32::min)
        });
        assert!((weakest(&sorted) / by_search.into_iter().fold(0.0, f32::max) - 1.0).abs() < 1e-3);
        assert!(weakest(&sorted) > 0.999 * weakest(&linear));
    }
}
