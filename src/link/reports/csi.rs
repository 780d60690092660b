//! What the transmitter knows of one user's channel: the last report, and how fast it goes stale.

use super::predictor::Predictor;
use super::report::Report;
use crate::dsp::{Carriers, Grid, Smoother, dot};
use crate::simd::Lanes;
use std::f64::consts::TAU;

/// The channel must have moved by this many times the error of two reports to be measured.
const MEASURABLE: f64 = 5.0;
/// A channel that has not moved that far in this time is measured anyway.
const LONGEST_BASELINE_S: f64 = 0.05;

/// Less than this cannot be told from none.
const STILL_DOPPLER_HZ: f64 = 0.2;
/// The guess until there is a measurement: a slow walk.
pub(crate) const FIRST_DOPPLER_HZ: f64 = 3.0;

/// A channel in units of the noise, as it was at a time.
#[derive(Debug, Default)]
struct Snapshot {
    channel: Grid,
    error_variance: f64,
    time_s: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Csi {
    latest: Snapshot,
    /// An earlier report to compare with. Successive ones differ by little more than their noise.
    anchor: Snapshot,
    predictor: Predictor,
    doppler_hz: Option<f64>,
    /// When the latest report arrived; `None` if there is none.
    arrived_s: Option<f64>,
    /// The frame that it was measured on.
    pub frame: u64,
}

impl Csi {
    pub fn forget(&mut self) {
        self.arrived_s = None;
    }

    /// The mean SNR of a path in the latest report.
    pub fn snr(&self) -> Option<f64> {
        self.arrived_s.map(|_| self.latest.channel.mean_power())
    }

    /// When the latest report was measured, and when it arrived.
    pub fn times_s(&self) -> (f64, f64) {
        (self.latest.time_s, self.arrived_s.unwrap_or(self.latest.time_s))
    }

    pub fn doppler_hz(&self) -> Option<f64> {
        self.doppler_hz
    }

    /// Takes in the report of `frame`, which sounded at `time_s`. `None` if it does not fit.
    pub fn learn(
        &mut self,
        report: &Report,
        smoother: &Smoother,
        frame: u64,
        time_s: f64,
        now_s: f64,
    ) -> Option<()> {
        report.rebuild(smoother, &mut self.latest.channel)?;
        let elapsed_s = time_s - self.latest.time_s;
        (self.latest.error_variance, self.latest.time_s, self.frame) =
            (report.error_variance.into(), time_s, frame);
        let is_first = self.arrived_s.replace(now_s).is_none();
        if is_first
            || time_s - self.anchor.time_s > 10.0 * LONGEST_BASELINE_S
            || self.measure_doppler(smoother.carriers())
        {
            self.anchor.channel.clone_from(&self.latest.channel);
            (self.anchor.error_variance, self.anchor.time_s) = (self.latest.error_variance, time_s);
        }
        let (Snapshot { channel, error_variance, .. }, doppler_hz) =
            (&self.latest, self.doppler_hz.unwrap_or(FIRST_DOPPLER_HZ));
        if is_first || elapsed_s <= 0.0 || doppler_hz * elapsed_s > 0.3 {
            self.predictor.restart(channel, *error_variance, doppler_hz);
        } else {
            self.predictor.update(channel, *error_variance, elapsed_s, doppler_hz);
        }
        Some(())
    }

    /// Compares the latest report with the anchor, and returns whether that gave a measurement.
    fn measure_doppler(&mut self, carriers: &Carriers) -> bool {
        let (old, new) = (&self.anchor.channel, &self.latest.channel);
        let common = common_part(old, new, carriers);
        let [old_energy, new_energy] = [old, new].map(|channel| f64::from(channel.energy()) + 1e-20);
        let entries = new.values() as f64;
        let noise =
            entries * (self.anchor.error_variance / old_energy + self.latest.error_variance / new_energy);
        let moved = 1.0 - common * common / (old_energy * new_energy) - noise;
        let baseline_s = self.latest.time_s - self.anchor.time_s;
        if baseline_s <= 0.0 || (moved < (MEASURABLE * noise).min(0.5) && baseline_s < LONGEST_BASELINE_S) {
            return false;
        }
        // Jakes gives a correlation of J0(x) with x = 2π·f_d·τ, and J0(x)² ≈ exp(−x²/2).
        let measured_hz = (-2.0 * (1.0 - moved.clamp(0.0, 0.99)).ln()).sqrt() / (TAU * baseline_s);
        // A geometric mean, because one poor report makes a measurement many times too high.
        let (hz, measured_hz) = (self.doppler_hz.unwrap_or(measured_hz), measured_hz.max(STILL_DOPPLER_HZ));
        self.doppler_hz = Some(hz.max(STILL_DOPPLER_HZ).powf(0.7) * measured_hz.powf(0.3));
        true
    }

    /// The age at `time_s` of the latest report, unless there is none or it is too old to use.
    /// Frames are composed `lead_s` ahead, which ages every report but makes none overdue.
    pub fn usable_age_s(
        &self,
        time_s: f64,
        lead_s: f64,
        frame_s: f64,
        lifetime_s: Option<f64>,
    ) -> Option<f64> {
        let (arrived_s, age_s) = (self.arrived_s?, time_s - self.latest.time_s);
        let correlation = self.correlation(age_s);
        // A report that is as fresh as the loop can make it is used as long as it says anything.
        // When its successors are overdue, it is used only while the channel has hardly moved.
        let is_overdue =
            time_s - lead_s - arrived_s > (8.0 * frame_s).max(4.0 * (arrived_s - self.latest.time_s));
        let is_usable = match lifetime_s {
            Some(lifetime_s) => age_s <= lifetime_s,
            None if is_overdue => correlation > 0.995 && age_s - lead_s < 0.25,
            None => correlation > 0.3,
        };
        is_usable.then_some(age_s)
    }

    /// Writes the latest report into `channel`, from `first_row` on, and returns the variance of its
    /// error at that age.
    pub fn recall(&self, age_s: f64, channel: &mut Grid, first_row: usize) -> f32 {
        let latest = &self.latest.channel;
        for (rx, tx) in latest.entries() {
            channel[(first_row + rx, tx)].copy_from_slice(&latest[(rx, tx)]);
        }
        (self.latest.error_variance + (1.0 - self.correlation(age_s).powi(2)) * latest.mean_power()) as f32
    }

    /// Jakes' correlation over a time, up to its first zero.
    fn correlation(&self, age_s: f64) -> f64 {
        libm::j0((TAU * self.doppler_hz.unwrap_or(0.0) * age_s).min(2.4))
    }

    /// Writes the channel expected at that age into `channel`, from `first_row` on, and returns
    /// the variance of its error.
    pub fn predict(&self, age_s: f64, channel: &mut Grid, first_row: usize) -> f32 {
        self.predictor.predict(age_s, self.doppler_hz.unwrap_or(FIRST_DOPPLER_HZ), channel, first_row) as f32
    }
}

/// The inner product of two channels, after each antenna's phase and the common delay, which are
/// new in every frame, have been matched.
fn common_part(old: &Grid, new: &Grid, carriers: &Carriers) -> f64 {
    let (mut common, mut tilt, mut stiffness) = (0.0, 0.0, 1e-20);
    for rx in 0..new.rows() {
        let sum: crate::Sample = (0..new.columns()).map(|tx| dot(&old[(rx, tx)], &new[(rx, tx)]).sum()).sum();
        let (size, mut moments) = (sum.norm() + 1e-20, [Lanes::ZERO; 3]);
        for tx in 0..new.columns() {
            for ((&old, new), &frequency) in
                old[(rx, tx)].iter().zip(&new[(rx, tx)]).zip(carriers.frequencies())
            {
                let product = old * new.conj() * (sum.conj() / size);
                moments[0] += product.im * frequency;
                moments[1] += product.re * frequency;
                moments[2] += product.re * frequency * frequency;
            }
        }
        let [turn, first, second] = moments.map(Lanes::sum);
        (common, tilt, stiffness) = (common + size, tilt + turn, stiffness + second - first * first / size);
    }
    // One Newton step in the delay, which is all that the small error between two reports needs.
    f64::from(common + (tilt * tilt / (2.0 * stiffness.max(0.01 * common + 1e-20))))
}
