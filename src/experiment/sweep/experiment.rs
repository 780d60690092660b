//! The checked settings of one curve, with the papers' defaults filled in.

use super::Settings;
use crate::capture::load_measured;
use crate::channel::{self, Measured, Profile};
use crate::dsp::{Antennas, Carriers, Numerology, Qam};
use crate::error::{require, require_within};
use crate::fec::{Code, CodeRate};
use crate::precoding::{BlockCode, Criterion, Ordering, Reception, Scheme};
use crate::{Error, Result, link};
use serde_json::{Map, Value, json};
use std::f64::consts::TAU;

pub(super) const USUAL_QAM: Qam = Qam::Qpsk;
/// Most rows or columns of a matrix over all antennas and subcarriers.
const MAX_DENSE: usize = 1024;
/// Most subcarriers × symbols in a draw.
const MAX_CELLS: usize = 1 << 17;

/// One error-rate curve. [`Flowgraph::experiments`](crate::flowgraph::Flowgraph::experiments) makes them.
#[derive(Debug, Clone)]
pub struct Experiment {
    label: String,
    pub(super) scheme: &'static Scheme,
    pub(super) antennas: Antennas,
    pub(super) link: link::Settings,
    pub(super) ofdm: Numerology,
    pub(super) channel: channel::Settings,
    pub(super) sweep: Settings,
    pub(super) seed: u64,
    pub(super) most_draws: Option<u64>,
    pub(super) measured: Option<Measured>,
}

impl Experiment {
    /// Refuses what makes no sense, by name. With no `label`, the curve is named for its scheme.
    pub(crate) fn new(
        label: Option<&str>,
        link: link::Settings,
        ofdm: Numerology,
        channel: channel::Settings,
        sweep: Settings,
        seed: u64,
    ) -> Result<Self> {
        let scheme = link.fixed_scheme()?.filter(|_| !link.adapts());
        let scheme = scheme.ok_or_else(|| {
            Error::Invalid("a sweep needs a fixed scheme and rate, not auto or link.adapt".into())
        })?;
        let (antennas, label) = (link.antennas(), label.unwrap_or(scheme.name).into());
        scheme.check(&antennas)?;
        scheme.check_options(&antennas, &link.options())?;
        link.check_rate()?;
        ofdm.check()?;
        channel.check(&ofdm, antennas)?;
        sweep.check()?;
        let measured = load_measured(&channel)?;
        let experiment =
            Self { label, scheme, antennas, link, ofdm, channel, sweep, seed, most_draws: None, measured };
        experiment.check()?;
        Ok(experiment)
    }

    /// Ends each point after this many draws, or this much air time.
    pub(crate) fn limit(&mut self, draws: Option<u64>, duration_s: Option<f64>) {
        let samples =
            if self.scheme.is_single_carrier() { 1 } else { self.ofdm.symbol_samples() } * self.symbols();
        let in_time =
            duration_s.map(|seconds| (self.ofdm.samples_in(seconds) as u64).div_ceil(samples as u64).max(1));
        self.most_draws = draws.into_iter().chain(in_time).min();
    }

    fn check(&self) -> Result<()> {
        let (scheme, sweep, antennas) = (self.scheme, &self.sweep, self.antennas);
        let (is_serial, is_linear_at_user) =
            (scheme.is_single_carrier(), scheme.reception == Reception::PerAntenna);
        for (setting, is_out_of_place) in [
            ("link.cfo_correction = off", !self.link.cfo_correction && (is_serial || scheme.is_sweep_only())),
            ("sorted link.ordering", self.ordering() == Ordering::Sorted && scheme.is_sweep_only()),
            ("channel.measured", self.measured.is_some() && is_serial),
            ("sweep.estimate_noise", sweep.estimate_noise > 0.0 && is_serial),
            ("sweep.offset_noise", sweep.offset_noise > 0.0 && is_serial),
            ("sweep.feedback_noise", sweep.feedback_noise > 0.0 && is_serial),
            ("sweep.equaliser_iterations", sweep.equaliser_iterations.is_some() && !is_linear_at_user),
        ] {
            require!(!is_out_of_place, "{setting} does not apply to scheme {} in a sweep", scheme.name);
        }
        require!(
            self.channel.profile != Profile::Awgn || self.correlation_range()[0] == 1.0,
            "the awgn channel does not change, so sweep.csi_correlation and sweep.csi_delay_s do not apply"
        );
        let most_symbols = if is_serial { MAX_CELLS } else { MAX_CELLS / self.ofdm.fft_size };
        let least_symbols = match self.coding() {
            Some((Code::Ldpc, rate)) => self.block_symbols(rate),
            _ if is_serial => 32,
            Some(_) => 16,
            None => 1,
        };
        let most_symbols = most_symbols.max(least_symbols);
        require_within("link.frame_symbols", self.symbols(), least_symbols..=most_symbols)?;
        let size = self.carriers().len() * antennas.tx.max(antennas.all_rx());
        require!(
            size <= MAX_DENSE || !self.is_dense(),
            "full-CSI schemes and offsets per antenna pair allow {MAX_DENSE} antennas × subcarriers, \
             but there are {size}"
        );
        self.measured.as_ref().map_or(Ok(()), |measured| measured.check(&self.ofdm, self.antennas))
    }

    /// The name of the curve.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Where the flowgraph asks for points.
    pub fn snrs_db(&self) -> &[f64] {
        &self.sweep.snr_db
    }

    pub(super) fn qam(&self) -> Qam {
        self.link.qam.unwrap_or(USUAL_QAM)
    }

    pub(super) fn ordering(&self) -> Ordering {
        self.link.ordering.unwrap_or(Ordering::Natural)
    }

    pub(super) fn criterion(&self) -> Criterion {
        self.link.criterion.unwrap_or(Criterion::Zf)
    }

    /// All of them, or those that a measured channel has.
    pub(super) fn carriers(&self) -> Carriers {
        let size = self.ofdm.fft_size;
        if self.measured.is_some() {
            self.ofdm.data_carriers()
        } else {
            Carriers::new((0..size as i32).collect(), size)
        }
    }

    /// Symbols in a draw. Short draws visit more channels; a code needs length, and a costly design use.
    pub(super) fn symbols(&self) -> usize {
        self.link.frame_symbols.unwrap_or(match self.coding() {
            Some((Code::Ldpc, rate)) => self.block_symbols(rate),
            _ if self.scheme.is_single_carrier() => 100,
            Some(_) => 24,
            None if self.is_dense() => 8,
            None => 4,
        })
    }

    /// The code and its rate; `None` if neither is given, as in the papers.
    pub(super) fn coding(&self) -> Option<(Code, CodeRate)> {
        let rate = self.link.code_rate.or(self.link.code.map(|_| CodeRate::Half));
        rate.map(|rate| (self.link.fec(), rate))
    }

    /// The symbols in which every user has a whole LDPC block.
    fn block_symbols(&self, rate: CodeRate) -> usize {
        let qam_symbols = super::payload::block_code(rate).1.div_ceil(self.qam().bits());
        if self.scheme.is_single_carrier() {
            return qam_symbols;
        }
        let Antennas { tx, users, .. } = self.antennas;
        match self.scheme.is_block_coded().then(|| self.link.block_code.unwrap_or(BlockCode::usual(tx))) {
            Some(code) => qam_symbols.div_ceil(self.carriers().len() / users * code.symbols()) * code.slots(),
            None => qam_symbols.div_ceil(
                self.carriers().len() / self.link.subcarrier_sets * self.antennas.layers_per_user(),
            ),
        }
    }

    fn is_dense(&self) -> bool {
        self.scheme.is_sweep_only()
            || self.sweep.cfo_per_pair
            || self.channel.cfo.len() > self.antennas.all_rx()
    }

    /// Where the correlation between the reported channel and the present one lies.
    pub(super) fn correlation_range(&self) -> [f32; 2] {
        let by_jakes = libm::j0(TAU * self.channel.doppler_hz * self.sweep.csi_delay_s.unwrap_or(0.0));
        let given = &self.sweep.csi_correlation;
        [given.first(), given.last()].map(|end| end.copied().unwrap_or(by_jakes) as f32)
    }

    /// The settings that bear on the draws and are not at their defaults, by dotted key.
    pub(super) fn changed_settings(&self) -> Map<String, Value> {
        let sweep = Settings { title: None, min_errors: None, max_bits: None, ..self.sweep.clone() };
        let mut changed = Map::new();
        for (table, ours, usual) in [
            ("link", json!(self.link), json!(link::Settings::default())),
            ("ofdm", json!(self.ofdm), json!(Numerology::default())),
            (
                "channel",
                serde_json::to_value(&self.channel).unwrap_or_default(),
                json!(channel::Settings::default()),
            ),
            ("sweep", json!(sweep), json!(Settings::default())),
            ("run", json!({ "seed": self.seed }), Value::Null),
        ] {
            let entries = ours.as_object().into_iter().flatten();
            let entries = entries.filter(|(key, value)| *key != "snr_db" && **value != usual[key]);
            changed.extend(entries.map(|(key, value)| (format!("{table}.{key}"), value.clone())));
        }
        changed
            .extend(self.measured.as_ref().map(|measured| ("measured.crc32".into(), measured.crc32.into())));
        changed
    }
}
