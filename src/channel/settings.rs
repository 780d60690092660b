//! The `[channel]` table of a flowgraph.

use super::Profile;
use crate::Result;
use crate::dsp::{Antennas, Gaussian, Numerology};
use crate::error::{require, require_within};
use serde::{Deserialize, Deserializer, Serialize};
use std::path::PathBuf;

/// A named set of the radios' faults.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Impairments {
    #[default]
    None,
    /// Those of a calibrated laboratory radio.
    Typical,
}

/// The keys that `impairments = "typical"` stands for, where they are not given.
pub(crate) const TYPICAL_IMPAIRMENTS: [(&str, f64); 10] = [
    ("tx_noise_db", -35.0),
    ("tx_clip_db", 10.0),
    ("tx_iq_gain_db", 0.1),
    ("tx_iq_phase_degrees", 0.5),
    ("phase_noise_hz", 20.0),
    ("iq_gain_db", 0.1),
    ("iq_phase_degrees", 0.5),
    ("dc_offset_db", -25.0),
    ("adc_bits", 12.0),
    ("clock_spread_ppm", 10.0),
];

/// What lies between the transmitter's samples and each receiver's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The multipath profile.
    pub profile: Profile,
    /// A file of channel estimates to use in place of `profile`.
    pub measured: Option<PathBuf>,
    /// The time from one estimate of `measured` to the next.
    pub measured_interval_s: f64,
    /// Transmit energy per used subcarrier, summed over antennas, over the noise per subcarrier
    /// at one receive antenna.
    pub snr_db: f64,
    /// Carrier offset in subcarrier spacings: one value, one per receive antenna counted across
    /// users, or one per antenna pair with the transmit antenna counting fastest.
    #[serde(deserialize_with = "one_or_many")]
    pub cfo: Vec<f64>,
    /// The largest Doppler shift of the Jakes spectrum.
    pub doppler_hz: f64,
    /// How much faster the receivers' sample clock runs than the transmitter's.
    pub clock_ppm: f64,
    /// Delay before the first path; may be fractional.
    pub delay_samples: f64,
    /// Transmit antenna spacing in wavelengths, times the angle spread. Unset is uncorrelated.
    pub tx_spacing: Option<f64>,
    /// Spacing of one user's antennas in wavelengths. Unset is uncorrelated.
    pub rx_spacing: Option<f64>,
    /// Full 3 dB linewidth of each user's oscillator.
    pub phase_noise_hz: f64,
    /// Power of each receiver's DC offset, relative to the mean received signal.
    pub dc_offset_db: Option<f64>,
    /// Gain of each receiver's Q branch over its I branch.
    pub iq_gain_db: f64,
    /// How far each receiver's branches are from quadrature.
    pub iq_phase_degrees: f64,
    /// Noise that each transmit antenna adds to its bursts, relative to its mean power.
    pub tx_noise_db: Option<f64>,
    /// Where each transmit amplifier limits the envelope, above its mean power.
    pub tx_clip_db: Option<f64>,
    /// Resolution of the receivers' converters, which also saturate at ±1.
    pub adc_bits: Option<u32>,
    /// The gain before those converters. By default it is set to suit them, and is 0 without them.
    pub rx_gain_db: Option<f64>,
    /// Gain of each transmit chain's Q branch over its I branch.
    pub tx_iq_gain_db: f64,
    /// How far each transmit chain's branches are from quadrature.
    pub tx_iq_phase_degrees: f64,
    /// Each transmit chain's phase drifts at its own steady rate, drawn within ± this.
    pub tx_phase_drift_degrees_per_s: f64,
    /// Each user's clock has a further error of its own, drawn within ± this.
    pub clock_spread_ppm: f64,
    /// A value for each user, in place of `snr_db`.
    #[serde(deserialize_with = "crate::numbers::list")]
    pub user_snr_db: Vec<f64>,
    /// A value for each user, in place of `clock_ppm`.
    #[serde(deserialize_with = "crate::numbers::list")]
    pub user_clock_ppm: Vec<f64>,
    /// A value for each user, in place of `delay_samples`.
    #[serde(deserialize_with = "crate::numbers::list")]
    pub user_delay_samples: Vec<f64>,
    /// A flowgraph fills in the keys that this stands for when it is read.
    pub(crate) impairments: Impairments,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            profile: Profile::default(),
            measured: None,
            measured_interval_s: 0.5e-3,
            snr_db: 30.0,
            cfo: vec![0.3],
            doppler_hz: 2.0,
            clock_ppm: 0.0,
            delay_samples: 0.0,
            tx_spacing: None,
            rx_spacing: None,
            phase_noise_hz: 0.0,
            dc_offset_db: None,
            iq_gain_db: 0.0,
            iq_phase_degrees: 0.0,
            tx_noise_db: None,
            tx_clip_db: None,
            adc_bits: None,
            rx_gain_db: None,
            tx_iq_gain_db: 0.0,
            tx_iq_phase_degrees: 0.0,
            tx_phase_drift_degrees_per_s: 0.0,
            clock_spread_ppm: 0.0,
            user_snr_db: Vec::new(),
            user_clock_ppm: Vec::new(),
            user_delay_samples: Vec::new(),
            impairments: Impairments::None,
        }
    }
}

impl Settings {
    /// Refuses a channel outside the limits, by the name of the setting.
    pub(crate) fn check(&self, numerology: &Numerology, antennas: Antennas) -> Result<()> {
        let (rate_hz, widest_cfo) = (numerology.sample_rate_hz, numerology.fft_size as f64 / 4.0);
        for (name, value, limits) in [
            ("channel.snr_db", Some(self.snr_db), -50.0..=200.0),
            ("channel.doppler_hz", Some(self.doppler_hz), 0.0..=(rate_hz / 1000.0).max(2.0)),
            ("channel.clock_ppm", Some(self.clock_ppm), -500.0..=500.0),
            ("channel.delay_samples", Some(self.delay_samples), 0.0..=1e6),
            ("channel.tx_spacing", self.tx_spacing, 0.0..=1000.0),
            ("channel.rx_spacing", self.rx_spacing, 0.0..=1000.0),
            ("channel.phase_noise_hz", Some(self.phase_noise_hz), 0.0..=rate_hz / 100.0),
            ("channel.dc_offset_db", self.dc_offset_db, -200.0..=40.0),
            ("channel.iq_gain_db", Some(self.iq_gain_db), -6.0..=6.0),
            ("channel.iq_phase_degrees", Some(self.iq_phase_degrees), -45.0..=45.0),
            ("channel.tx_noise_db", self.tx_noise_db, -200.0..=0.0),
            ("channel.tx_clip_db", self.tx_clip_db, -20.0..=60.0),
            ("channel.adc_bits", self.adc_bits.map(f64::from), 1.0..=20.0),
            ("channel.rx_gain_db", self.rx_gain_db, -100.0..=100.0),
            ("channel.tx_iq_gain_db", Some(self.tx_iq_gain_db), -6.0..=6.0),
            ("channel.tx_iq_phase_degrees", Some(self.tx_iq_phase_degrees), -45.0..=45.0),
            ("channel.tx_phase_drift_degrees_per_s", Some(self.tx_phase_drift_degrees_per_s), 0.0..=1e5),
            ("channel.clock_spread_ppm", Some(self.clock_spread_ppm), 0.0..=100.0),
        ] {
            value.map_or(Ok(()), |value| require_within(name, value, limits))?;
        }
        for (name, values, limits) in [
            ("channel.user_snr_db", &self.user_snr_db, -50.0..=200.0),
            ("channel.user_clock_ppm", &self.user_clock_ppm, -500.0..=500.0),
            ("channel.user_delay_samples", &self.user_delay_samples, 0.0..=1e6),
        ] {
            let (count, users) = (values.len(), antennas.users);
            require!(count == 0 || count == users, "{name} has {count} values, but there are {users} users");
            values.iter().try_for_each(|&value| require_within(name, value, limits.clone()))?;
        }
        let (receivers, pairs) = (antennas.all_rx(), antennas.all_rx() * antennas.tx);
        require!(
            [1, receivers, pairs].contains(&self.cfo.len()),
            "channel.cfo has {} values, but must have one, one per receive antenna ({receivers}) \
             or one per antenna pair ({pairs})",
            self.cfo.len()
        );
        self.cfo.iter().try_for_each(|&cfo| require_within("channel.cfo", cfo, -widest_cfo..=widest_cfo))
    }

    pub(crate) fn snr_db_of(&self, user: usize) -> f64 {
        self.user_snr_db.get(user).copied().unwrap_or(self.snr_db)
    }

    pub(crate) fn delay_samples_of(&self, user: usize) -> f64 {
        self.user_delay_samples.get(user).copied().unwrap_or(self.delay_samples)
    }

    pub(crate) fn clock_ppm_of(&self, user: usize, seed: u64) -> f64 {
        let own = self.user_clock_ppm.get(user).copied().unwrap_or(self.clock_ppm);
        (own + self.clock_spread_ppm * draw(seed, CLOCK_DRAWS, user)).clamp(-500.0, 500.0)
    }

    /// The drift of a transmit chain's phase, in turns per second.
    pub(super) fn tx_drift_hz(&self, tx: usize, seed: u64) -> f64 {
        self.tx_phase_drift_degrees_per_s / 360.0 * draw(seed, DRIFT_DRAWS, tx)
    }

    /// The offset from transmit antenna `tx` to receive antenna `rx`, counted across users.
    pub(crate) fn cfo_between(&self, antennas: Antennas, rx: usize, tx: usize) -> f64 {
        match self.cfo.len() {
            1 => self.cfo[0],
            count if count == antennas.all_rx() => self.cfo[rx],
            _ => self.cfo[rx * antennas.tx + tx],
        }
    }
}

/// Streams of random numbers that no user's channel has.
const CLOCK_DRAWS: u64 = 1000;
const DRIFT_DRAWS: u64 = 1001;

/// A number from −1 to 1 that the seed fixes.
fn draw(seed: u64, stream: u64, index: usize) -> f64 {
    2.0 * f64::from(Gaussian::new(seed, stream).uniform().0[index]) - 1.0
}

/// Lets `cfo = 0.3` stand for `cfo = [0.3]`.
fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number or a list of numbers")]
    enum Numbers {
        One(f64),
        Many(Vec<f64>),
    }
    Ok(match Numbers::deserialize(deserializer)? {
        Numbers::One(value) => vec![value],
        Numbers::Many(values) => values,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> std::result::Result<Settings, String> {
        let settings: Settings = toml::from_str(text).map_err(|error| error.to_string())?;
        settings
            .check(&Numerology::default(), Antennas { tx: 2, users: 2, rx: 1 })
            .map_err(|error| error.to_string())?;
        Ok(settings)
    }

    #[test]
    fn offsets_are_given_once_per_antenna_or_per_pair() {
        let offsets = |text| {
            let (settings, antennas) = (read(text).unwrap(), Antennas { tx: 2, users: 2, rx: 1 });
            [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(rx, tx)| settings.cfo_between(antennas, rx, tx))
        };
        assert_eq!(offsets("cfo = 1"), [1.0; 4]);
        assert_eq!(offsets("cfo = [0.1, -2]"), [0.1, 0.1, -2.0, -2.0]);
        assert_eq!(offsets("cfo = [1, 2, 3, 4]"), [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn bad_settings_are_refused_by_name() {
        for (text, cause) in [
            ("cfo = [1, 2, 3]", "channel.cfo has 3 values"),
            ("cfo = []", "channel.cfo has 0 values"),
            ("cfo = inf", "channel.cfo is inf"),
            ("cfo = 'high'", "a number or a list"),
            ("snr_db = nan", "channel.snr_db"),
            ("doppler_hz = -1", "channel.doppler_hz"),
            ("adc_bits = 0", "channel.adc_bits"),
            ("snr = 3", "unknown field `snr`"),
            ("profile = 'urban'", "typical-urban"),
        ] {
            let message = read(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }

    #[test]
    fn the_defaults_survive_being_written_out() {
        assert_eq!(read(&toml::to_string(&Settings::default()).unwrap()), Ok(Settings::default()));
    }
}
