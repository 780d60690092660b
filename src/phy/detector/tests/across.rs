//! What works across subcarriers or along time, against dense forms.

use super::*;
use crate::dsp::{Complex, Slicer};
use crate::simd::CLanes;
use nalgebra::DVector;

fn band() -> Carriers {
    Carriers::new((-20..20).collect(), 64)
}

fn random_point(qam: Qam, rng: &mut Rng) -> Sample {
    qam.point(rng.random_range(0..256)).get(0)
}

fn gaussian(rng: &mut Rng) -> Sample {
    Sample::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
}

/// The worst distance of a full-CSI scheme's output from its data, and the energy of a layer.
fn through_wideband(scheme: &Scheme, antennas: Antennas, g: &Dense, qam: Qam, rng: &mut Rng) -> (f32, f32) {
    let Design::FullCsi(design) = scheme.design else { unreachable!() };
    let (wideband, layers) = (design(g, 1e-12), antennas.users * antennas.layers_per_user());
    let [mut symbols, mut sent, mut received, mut gains] =
        std::array::from_fn(|_| Grid::zeros(layers, SLOTS, CARRIERS));
    cells(&symbols)
        .into_iter()
        .for_each(|(layer, slot, k)| symbols.set(layer, slot, k, random_point(qam, rng)));
    wideband.apply(qam, &symbols, &mut sent);
    g.apply(&Dense::from_signal(&sent)).to_signal(CARRIERS, &mut received);
    wideband.receive(g, &mut received, &mut gains);
    assert!([&sent, &received, &gains].iter().all(|grid| grid.energy().is_finite()), "{}", scheme.name);
    let misses = cells(&symbols).into_iter().map(|(layer, slot, k)| {
        let slicer =
            Slicer::new(qam, |_| scheme.folds && wideband.unfolded_layers(k, CARRIERS) != 1 << layer);
        let z = CLanes::splat(received.get(layer, slot, k) / gains.get(layer, layer, k));
        (slicer.decide(z).get(0) - symbols.get(layer, slot, k)).norm()
    });
    (misses.fold(0.0, f32::max), sent.energy() / (layers * SLOTS * CARRIERS) as f32)
}

fn wideband_schemes(antennas: Antennas) -> impl Iterator<Item = &'static Scheme> {
    ALL.iter().copied().filter(move |scheme| scheme.is_sweep_only() && scheme.check(&antennas).is_ok())
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn with_no_noise_the_full_csi_schemes_return_their_data(
        tx in 1..=3usize, rx in 1..=3usize, users in 1..=2usize, qam in 0..4usize,
        cfo in -0.2..0.2, seed: u64,
    ) {
        let (antennas, mut rng) = (Antennas { tx, rx, users }, Rng::seed_from_u64(seed));
        let g = Dense::with_ici(&rayleigh(antennas, &mut rng), &band(), 64, |rx, _| cfo * (rx as f64 - 1.5));
        for scheme in wideband_schemes(antennas) {
            let (miss, energy) = through_wideband(scheme, antennas, &g, Qam::ALL[qam], &mut rng);
            prop_assert!(miss < 1e-3, "{}: {miss}", scheme.name);
            prop_assert!(!scheme.folds || energy < 1.45, "{}: {energy}", scheme.name);
        }
    }

    #[test]
    fn the_serial_loop_is_undone_by_its_filter_and_stays_in_its_square(qam in 0..5usize, seed: u64) {
        let (qam, mut rng) = (Qam::ALL[qam], Rng::seed_from_u64(seed));
        let feedback = std::array::from_fn(|tap| if tap == 0 { Sample::ONE } else { gaussian(&mut rng) });
        let data: Vec<_> = (0..200).map(|_| random_point(qam, &mut rng)).collect();
        let mut sent = data.clone();
        serial::precode(&feedback, qam, 0, &mut sent);
        for (n, symbol) in data.iter().enumerate() {
            let z = CLanes::splat(serial::convolved(&feedback, &sent, n));
            prop_assert!((Slicer::new(qam, |_| true).decide(z).get(0) - symbol).norm() < 1e-3);
            prop_assert!(sent[n].norm_sqr() <= 3.001 * serial::folded_energy(qam));
        }
    }
}

#[test]
fn a_singular_channel_gives_no_nan_across_the_band_or_in_time() {
    for value in [0.0, 1.0] {
        let g = Dense::with_ici(&constant(2, 2, value), &band(), 64, |_, _| 0.3);
        for antennas in [Antennas { tx: 2, rx: 2, users: 1 }, Antennas { tx: 2, rx: 1, users: 2 }] {
            for scheme in wideband_schemes(antennas) {
                through_wideband(scheme, antennas, &g, Qam::Qpsk, &mut Rng::seed_from_u64(1));
            }
        }
        let (mut received, mut equivalent) = (constant(2, 3, 1.0), Grid::default());
        restore(&g, 0.0, &mut received, &mut equivalent);
        assert!((received.energy() + equivalent.energy()).is_finite());
        let cost = serial::Cost::<5>::new(&[value.into(); 7], 0.0, 2);
        assert!(cost.feedforward(&cost.feedback().0).iter().all(|tap| tap.is_finite()));
    }
}

/// Fu 2007b (11) and (12) as printed: dense matrices, and one subcarrier after another.
#[test]
fn the_iterative_equaliser_decouples_by_subcarrier() {
    let (size, noise, mut rng) = (16, 0.3_f32, Rng::seed_from_u64(5));
    let wide = |z: Sample| Complex::new(z.re.into(), z.im.into());
    let s = DMatrix::from_fn(size, size, |k, n| wide(ici_coefficient(n as i32 - k as i32, 0.3, size)));
    let [gains, y] = [(); 2].map(|()| DVector::from_fn(size, |_, _| wide(gaussian(&mut rng))));
    let g = &s * DMatrix::from_diagonal(&gains);
    let covariance = &g * g.adjoint() + DMatrix::identity(size, size).scale(noise.into());
    let delta = g.adjoint() * covariance.try_inverse().unwrap();

    let (mut channel, mut received, rotated) =
        (Grid::zeros(1, 1, size), Grid::zeros(1, 1, size), s.adjoint() * &y);
    for k in 0..size {
        channel.set(0, 0, k, Sample::new(gains[k].re as f32, gains[k].im as f32));
        received.set(0, 0, k, Sample::new(rotated[k].re as f32, rotated[k].im as f32));
    }
    let layout = Layout { scheme: &MU_THP, ..Layout::single(Qam::Qpsk, CodeRate::Half) };
    let mut estimate = DVector::<Complex>::zeros(size);
    for iterations in 1..=4 {
        for k in 0..size {
            let step = (delta.row(k) * (&y - &g * &estimate))[0];
            estimate[k] += step;
        }
        let mut detector = Detector { iterations: Some(iterations), ..Detector::default() };
        let known = ChannelEstimate { channel: &channel, noise_variance: &[noise], training_symbols: None };
        detector.prepare(&layout, &layout.streams[0], &known, |_| 1);
        detector.detect(&received);
        assert!((0..size).all(|k| (wide(detector.symbols().get(0, 0, k)) - estimate[k]).norm() < 1e-4));
    }
}
