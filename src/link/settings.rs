//! The `[link]` table of a flowgraph.

use crate::Result;
use crate::dsp::{Antennas, Numerology, Qam, USUAL_LAYERS};
use crate::error::{require, require_within};
use crate::fec::{Code, CodeRate};
use crate::precoding::pulse::Pulse;
use crate::precoding::{BlockCode, Criterion, Options, Ordering, Scheme};
use serde::{Deserialize, Serialize};

/// The name under which the link chooses its own scheme.
const AUTO: &str = "auto";

/// What the scheduler maximises when it shares the air among users.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fairness {
    /// The sum of the users' goodputs, which favours those with good channels.
    #[default]
    Sum,
    /// The sum of their logarithms, so that a tenth more is worth the same to every user.
    Proportional,
}

/// How reports and acknowledgements get back to the base station.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Uplink {
    /// Within the process, or over UDP.
    #[default]
    Wire,
    /// In bursts on the downlink's frequency, at times that the base station grants.
    Air,
}

/// A part of the LDPC link that can be switched off, to measure what it is worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Technique {
    #[serde(rename = "1024-qam")]
    Qam1024,
    /// A constellation for each subband.
    Loading,
    /// A set of users for each subband.
    Selection,
    /// Unequal powers among users and subbands.
    Power,
    /// No modulo where it gains nothing.
    Unfolding,
    /// Folding so as to send less energy.
    Shaping,
    /// The gain of a folded layer in the header.
    GainLevels,
    Harq,
    /// Sounding late in the frame, just in time for the next.
    LateSounding,
}

/// What is sent, and how. What is unset has one default on the link and the papers' in `ber`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The name of a scheme, or `auto` for whichever is predicted to carry most.
    pub scheme: String,
    /// Transmit antennas; by default one per user, or else 2, or 1 if only that suits the scheme.
    pub tx_antennas: Option<usize>,
    /// Receive antennas of each user; by default 1 with several users, else as many as transmit.
    pub rx_antennas: Option<usize>,
    /// Users; by default one per transmit antenna under a `mu-` scheme, else 1.
    pub users: Option<usize>,
    /// The constellation; by default 16-QAM.
    pub qam: Option<Qam>,
    /// The error-correcting code; by default LDPC under rate control, and else convolutional.
    pub code: Option<Code>,
    /// The code rate; by default 1/2.
    pub code_rate: Option<CodeRate>,
    /// Whether rate control chooses constellations, code rates and the number of layers.
    pub adapt: bool,
    /// What rate control maximises over several users.
    pub fairness: Fairness,
    /// How reports and acknowledgements get back.
    pub uplink: Uplink,
    /// Techniques to do without.
    pub(crate) without: Vec<Technique>,
    /// The order of layers or users; by default sorted.
    pub ordering: Option<Ordering>,
    /// What `mu-thp` minimises; by default robust.
    pub criterion: Option<Criterion>,
    /// Whether designs rest on the channel predicted from the reports, or on the last report as it
    /// is. By default they do, unless `criterion` asks for the papers' zero forcing.
    pub prediction: Option<bool>,
    /// The space-time code; by default `alamouti` for 2 transmit antennas and `3/4` for more.
    pub block_code: Option<BlockCode>,
    /// Under a `mu-` scheme, the interleaved sets of subcarriers that users take in turn.
    pub subcarrier_sets: usize,
    /// Under `mean-thp` and `cov-thp`, the least power of a direction, relative to their mean.
    pub power_floor: f64,
    /// Whether the receiver takes the carrier offset out before the FFT.
    pub cfo_correction: bool,
    /// Data symbols in a frame; for 64 subcarriers, by default 120, or with `adapt` as the Doppler shift allows.
    pub frame_symbols: Option<usize>,
    /// The size that the packets of a frame aim for. Each has its own CRC and is repeated alone.
    pub packet_bytes: usize,
    /// Mean power of each transmit antenna, below full scale.
    pub level_dbfs: f64,
    /// Most bytes of channel in one report; by default what its precision calls for.
    pub report_bytes: Option<usize>,
    /// The age at which a report is no longer used.
    pub report_lifetime_s: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            scheme: "thp".into(),
            tx_antennas: None,
            rx_antennas: None,
            users: None,
            qam: None,
            code: None,
            code_rate: None,
            fairness: Fairness::Sum,
            uplink: Uplink::Wire,
            without: Vec::new(),
            adapt: false,
            ordering: None,
            criterion: None,
            prediction: None,
            block_code: None,
            subcarrier_sets: 1,
            power_floor: 0.1,
            cfo_correction: true,
            frame_symbols: None,
            packet_bytes: 1500,
            level_dbfs: -14.0,
            report_bytes: None,
            report_lifetime_s: None,
        }
    }
}

impl Settings {
    /// The antennas, with the defaults filled in.
    pub fn antennas(&self) -> Antennas {
        let scheme = Scheme::find(&self.scheme);
        let shares_antennas = scheme.is_some_and(Scheme::aims_at_each_user);
        let with_tx = |tx: usize| {
            let users = self.users.unwrap_or(if shares_antennas { tx.clamp(1, USUAL_LAYERS) } else { 1 });
            let rx = if shares_antennas || users > 1 { 1 } else { tx.min(USUAL_LAYERS) };
            let is_enough = tx <= USUAL_LAYERS
                || scheme.is_none_or(|scheme| (scheme.unmet_need)(&Antennas { tx, rx, users }).is_none());
            Antennas { tx, rx: self.rx_antennas.unwrap_or(if is_enough || rx == 1 { rx } else { tx }), users }
        };
        let suits = |tx| scheme.is_none_or(|scheme| (scheme.unmet_need)(&with_tx(tx)).is_none());
        let usual_tx = if !suits(2) && suits(1) { 1 } else { 2 };
        with_tx(self.tx_antennas.or(self.users.filter(|&users| users > 1)).unwrap_or(usual_tx))
    }

    /// The scheme, or `None` for `auto`.
    pub(crate) fn fixed_scheme(&self) -> Result<Option<&'static Scheme>> {
        (!self.scheme.eq_ignore_ascii_case(AUTO)).then(|| Scheme::named(&self.scheme)).transpose()
    }

    /// What the design of a precoder takes from these settings.
    pub(crate) fn options(&self) -> Options<'static> {
        Options {
            code: self.block_code,
            subcarrier_sets: self.subcarrier_sets,
            qam: self.qam.unwrap_or(Qam::Qam16),
            power_floor: self.power_floor as f32,
            ..Options::default()
        }
    }

    /// Whether rate control is on, which `auto` implies.
    pub(crate) fn adapts(&self) -> bool {
        self.adapt || self.scheme.eq_ignore_ascii_case(AUTO)
    }

    /// The code in use.
    pub(crate) fn fec(&self) -> Code {
        self.code.unwrap_or(if self.adapts() { Code::Ldpc } else { Code::Conv })
    }

    pub(crate) fn uses(&self, technique: Technique) -> bool {
        !self.without.contains(&technique)
    }

    /// Refuses a rate that the code or the scheme does not have.
    pub(crate) fn check_rate(&self) -> Result<()> {
        let rate = self.code_rate.unwrap_or(CodeRate::Half);
        require!(
            self.fec() == Code::Ldpc || CodeRate::CONVOLUTIONAL.contains(&rate),
            "link.code_rate {rate} needs link.code = ldpc; the convolutional code has 1/2, 2/3, 3/4 and 5/6"
        );
        require!(
            self.qam != Some(Qam::Qam1024) || !Scheme::find(&self.scheme).is_some_and(Scheme::searches),
            "scheme {} searches over codewords, so link.qam can be at most 256",
            self.scheme
        );
        Ok(())
    }

    /// The constellation and code rate, unless rate control chooses them.
    pub(crate) fn fixed_rate(&self) -> Option<(Qam, CodeRate)> {
        (!self.adapts()).then(|| (self.qam.unwrap_or(Qam::Qam16), self.code_rate.unwrap_or(CodeRate::Half)))
    }

    /// Whether a receiver may have to try hundreds of codewords or more on each subcarrier.
    pub(crate) fn has_long_search(&self) -> bool {
        Scheme::find(&self.scheme).is_some_and(Scheme::searches)
            && self.fixed_rate().is_none_or(|(qam, _)| qam.bits() > 2)
    }

    /// These settings with another scheme on the same antennas.
    pub(crate) fn with_scheme(&self, scheme: &str) -> Self {
        let Antennas { tx, rx, users } = self.antennas();
        let (tx_antennas, rx_antennas, users) = (Some(tx), Some(rx), Some(users));
        let mut settings = Self { scheme: scheme.into(), tx_antennas, rx_antennas, users, ..self.clone() };
        if settings.adapts() {
            (settings.qam, settings.code_rate) = (None, None);
        }
        settings
    }

    pub(crate) fn data_symbols(&self, numerology: &Numerology) -> usize {
        let usual = if self.adapts() { 400 } else { 120 };
        self.frame_symbols.unwrap_or((usual * 64 / numerology.fft_size).max(16))
    }

    /// Refuses what the streaming link cannot do, by the name of the setting.
    pub(crate) fn check(&self, numerology: &Numerology) -> Result<()> {
        let antennas = self.antennas();
        match self.fixed_scheme()? {
            Some(scheme) => {
                require!(
                    !scheme.is_sweep_only(),
                    "scheme {} needs the offset fed back, so it runs only in `ber`",
                    scheme.name
                );
                require!(
                    !scheme.is_single_carrier() || Pulse::of(numerology).fits(),
                    "scheme {} needs room for its pulse: use fewer ofdm.used_carriers or more ofdm.prefix_samples",
                    scheme.name
                );
                scheme.check(&antennas)?;
                scheme.check_options(&antennas, &self.options())?;
            }
            None => antennas.check()?,
        }
        require!(
            !self.adapts() || (self.qam.is_none() && self.code_rate.is_none()),
            "link.qam and link.code_rate cannot be set together with link.adapt or the scheme auto"
        );
        self.check_rate()?;
        let most_symbols = crate::phy::max_data_symbols(numerology);
        require_within("link.frame_symbols", self.data_symbols(numerology), 8..=most_symbols)?;
        require_within("link.packet_bytes", self.packet_bytes, 32..=16_000)?;
        require_within("link.level_dbfs", self.level_dbfs, -60.0..=-3.0)?;
        require_within("link.report_bytes", self.report_bytes.unwrap_or(8), 8..=super::MAX_REPORT_BYTES)?;
        require_within("link.report_lifetime_s", self.report_lifetime_s.unwrap_or(1.0), 1e-6..=3600.0)
    }
}
