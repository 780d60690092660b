//! A user's own precoder, through the public interface alone.

use num_complex::Complex64;
use thp_sdr::dsp::{Numerology, Qam};
use thp_sdr::fec::CodeRate;
use thp_sdr::flowgraph::Flowgraph;
use thp_sdr::phy::{Receiver, Transmitter};
use thp_sdr::pipeline::{Role, Running, Summary};
use thp_sdr::precoding::custom::{Csi, Matrix, Precoder, Weights, register};
use thp_sdr::{Error, Result, Sample};

#[derive(Clone)]
struct PerCarrier(fn(&Matrix) -> Weights);

impl Precoder for PerCarrier {
    fn design(&mut self, csi: &Csi) -> Result<Vec<Weights>> {
        Ok(csi.h.iter().map(self.0).collect())
    }
}

fn thp(h: &Matrix) -> Weights {
    let (q, r) = h.adjoint().qr().unpack();
    let l = r.adjoint();
    Weights::with_feedback(q, Matrix::from_fn(l.nrows(), l.ncols(), |k, j| l[(k, j)] / l[(k, k)]))
}

/// With the strongest user last, a huge scale and a phase of its own on each beam.
fn awkward_thp(h: &Matrix) -> Weights {
    let mut order: Vec<_> = (0..h.nrows()).collect();
    order.sort_by(|&a, &b| h.row(a).norm().total_cmp(&h.row(b).norm()));
    let h = h.select_rows(&order);
    let turns =
        Matrix::from_fn(h.nrows(), h.nrows(), |k, j| Complex64::from_polar(f64::from(k == j), h[k].arg()));
    let w = thp(&h).w * turns;
    let c = &h * &w;
    let b = Matrix::from_fn(c.nrows(), c.ncols(), |k, j| c[(k, j)] / c[(k, k)]);
    Weights::with_feedback(w.scale(1e200), b).in_order(order)
}

fn zero_forcing(h: &Matrix) -> Weights {
    let mut w = h.adjoint() * (h * h.adjoint()).try_inverse().unwrap();
    w.column_iter_mut().for_each(|mut beam| _ = beam.normalize_mut());
    Weights::linear(w)
}

fn ber(scheme: &str) -> Result<f64> {
    let text = format!("link = {{ scheme = '{scheme}', users = 4, qam = 16 }}\nrun.frames = 300");
    Ok(Flowgraph::parse(&text)?.experiments()?[0].measure(22.0)?.ber)
}

fn link(keys: &str) -> Result<Summary> {
    let text = format!("link = {{ users = 4, {keys} }}\nchannel.snr_db = 30\nrun.frames = 30");
    let mut running = Running::start(&Flowgraph::parse(&text)?.plan()?, Role::Loopback)?;
    running.wait().map(|()| running.summary())
}

#[test]
fn plain_matrices_give_the_error_rates_of_the_built_in_designs() {
    register("dense-thp", PerCarrier(thp)).unwrap();
    register("dense-zf", PerCarrier(zero_forcing)).unwrap();
    for (ours, theirs) in [("dense-thp", "mu-thp"), ("dense-zf", "mu-zf")] {
        let (ours, theirs) = (ber(ours).unwrap(), ber(theirs).unwrap());
        assert!(theirs > 1e-3 && (ours / theirs - 1.0).abs() < 0.01, "{ours} against {theirs}");
    }
}

#[test]
fn any_order_scale_and_phase_go_over_the_link_under_either_code() {
    register("awkward", PerCarrier(awkward_thp)).unwrap();
    for rate in ["qam = 16", "qam = 16, code = 'ldpc'", "adapt = true", "adapt = true, code = 'conv'"] {
        let ours = link(&format!("scheme = 'awkward', {rate}")).unwrap();
        let theirs =
            link(&format!("scheme = 'mu-thp', criterion = 'zf', ordering = 'natural', {rate}")).unwrap();
        assert!(ours.frames_precoded > ours.frames_sent / 2, "{rate}");
        assert!(ours.goodput_mbps > 0.85 * theirs.goodput_mbps, "{rate}: {ours:?} against {theirs:?}");
    }
}

#[test]
fn a_faulty_design_ends_the_run_with_its_cause() {
    let faults: [(PerCarrier, &str); 6] = [
        (PerCarrier(|h| Weights::linear(Matrix::identity(h.ncols() + 1, h.nrows()))), "W has the shape (5, "),
        (PerCarrier(|h| Weights::linear(h.adjoint().scale(f64::NAN))), "NaN"),
        (PerCarrier(|h| Weights::linear(h.adjoint().scale(0.0))), "W is zero"),
        (PerCarrier(|h| Weights::with_feedback(h.adjoint(), h * h.adjoint())), "unit lower triangular"),
        (PerCarrier(|h| thp(h).in_order(vec![9; h.nrows()])), "the order is"),
        (PerCarrier(|_| panic!("on purpose")), "it panicked"),
    ];
    for (precoder, cause) in faults {
        register("faulty", precoder).unwrap();
        for error in [ber("faulty").unwrap_err(), link("scheme = 'faulty'").unwrap_err()] {
            assert!(matches!(&error, Error::Failed(text) if text.contains(cause)), "{error}");
        }
    }
    for name in ["MU-THP", "auto", "", "a,b", "a:zf"] {
        assert!(register(name, PerCarrier(thp)).is_err(), "{name}");
    }
}

#[test]
fn the_public_transmitter_reaches_each_user_through_a_known_channel() {
    let h = Matrix::from_fn(2, 2, |rx, tx| Complex64::from_polar(1.0, (rx * tx) as f64 * 1.5 + tx as f64));
    let (numerology, packets) = (Numerology::default(), [&b"to the first user"[..], &[7; 300]]);
    let mut samples = vec![vec![Sample::ZERO; 200]; 2];
    let mut transmitter = Transmitter::new(&numerology, 2, -14.0).unwrap();
    let sent = transmitter
        .send(&packets, (Qam::Qam64, CodeRate::Half), Some(&vec![thp(&h); 48]), &mut samples)
        .unwrap();
    for (user, packet) in packets.iter().enumerate() {
        let gain = |tx| Sample::new(h[(user, tx)].re as f32, h[(user, tx)].im as f32);
        let heard: Vec<_> =
            samples[0].iter().zip(&samples[1]).map(|(a, b)| a * gain(0) + b * gain(1)).collect();
        let (mut receiver, mut frames) = (Receiver::new(&numerology, 1).unwrap(), Vec::new());
        receiver.listen_as(user);
        receiver.keep_symbols(true);
        receiver.push(&[&heard], |frame| frames.push(frame.clone())).unwrap();
        receiver.finish(0, |frame| frames.push(frame.clone()));
        assert_eq!(frames[0].packets().collect::<Vec<_>>(), [&sent.packets[user]]);
        assert!(sent.packets[user].starts_with(packet));
        for (received, sent) in frames[0].symbols().iter().zip(&sent.symbols) {
            assert!((received.row(0) - sent.row(user)).norm() < 0.02 * sent.row(user).norm());
        }
        let estimate = &frames[0].channel_estimate()[20];
        assert!((estimate[1] / estimate[0] - h[(user, 1)] / h[(user, 0)]).norm() < 0.01);
    }
}

#[test]
fn choosing_the_better_antenna_gives_selection_diversity() {
    let better = |h: &Matrix| {
        let best = usize::from(h[1].norm() > h[0].norm());
        Weights::linear(Matrix::from_fn(2, 1, |tx, _| f64::from(tx == best).into()))
    };
    register("better-antenna", PerCarrier(better)).unwrap();
    let text = "link = { scheme = 'better-antenna', users = 1 }\nsweep.min_errors = 20000";
    let ber = Flowgraph::parse(text).unwrap().experiments().unwrap()[0].measure(10.0).unwrap().ber;
    // The larger of two exponential gains has the density 2·e^(−x) − 2·e^(−2x).
    let rayleigh = |snr: f64| (1.0 - (snr / (2.0 + snr)).sqrt()) / 2.0;
    assert!((ber / (2.0 * rayleigh(10.0) - rayleigh(5.0)) - 1.0).abs() < 0.05);
}
