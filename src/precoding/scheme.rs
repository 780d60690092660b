//! What a scheme must provide.

use super::custom::{Prototype, registered};
use super::schemes::ALL;
use super::schemes::custom::CUSTOM;
use super::{Dense, Options, Precoder, Problem, Wideband};
use crate::dsp::{Antennas, Qam};
use crate::error::{require, require_within};
use crate::{Error, Result};

/// How a user turns what its antennas receive into layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reception {
    /// All antennas work together on H·W·B⁻¹, which the training shows.
    Joint,
    /// Each antenna scales one layer by its own entry of H·W. Training skips the feedback loop.
    PerAntenna,
    /// The user knows B, runs the feedback loop on each codeword, and picks the nearest.
    Reencoding,
}

/// The kinds of scheme, each with the rule that makes its precoder.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Design {
    /// Fills in a precoder that has been reset to the problem's users and layers.
    Layered(fn(&Problem, &mut Precoder)),
    /// The same with a block code: a layer per antenna, and a set of subcarriers per user.
    BlockCoded(fn(&Problem, &mut Precoder)),
    /// From G = S·H over all subcarriers, and the noise variance over the energy of one layer.
    /// No report holds the offset that G needs, so these run only in sweeps.
    FullCsi(fn(&Dense, f32) -> Wideband),
    /// The filters of Liavas, from an estimate or from the mean and variance that it implies.
    SingleCarrier { is_bayesian: bool },
    /// A user's own, which can fail and hold state, so whoever needs a design calls an instance.
    Custom(Prototype),
}

/// One way to precode. Each lives in its own file under `schemes`.
#[derive(Debug)]
pub(crate) struct Scheme {
    /// Its name in flags and flowgraphs.
    pub name: &'static str,
    /// Its number in the frame header, under 64. Recordings depend on it, so it never changes.
    pub id: u8,
    /// Whether it serves several users in one frame.
    pub is_multiuser: bool,
    /// Whether the design needs a channel report.
    pub needs_report: bool,
    /// Whether it runs the feedback loop and the modulo.
    pub folds: bool,
    pub reception: Reception,
    /// Says what is wrong with a combination of antennas, if anything, after "the scheme needs".
    pub unmet_need: fn(&Antennas) -> Option<&'static str>,
    pub design: Design,
}

impl Scheme {
    /// Looks a scheme up, in any letter case.
    pub fn find(name: &str) -> Option<&'static Self> {
        let is_named = |scheme: &&Self| scheme.name.eq_ignore_ascii_case(name);
        ALL.iter().copied().find(is_named).or_else(|| registered().into_iter().find(is_named))
    }

    /// The same, with an error that lists those that exist.
    pub fn named(name: &str) -> Result<&'static Self> {
        Self::find(name).ok_or_else(|| {
            let names: Vec<_> = Self::names().collect();
            Error::Invalid(format!("there is no scheme `{name}`; use one of {}", names.join(", ")))
        })
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        ALL.iter().copied().chain(registered()).map(|scheme| scheme.name)
    }

    pub fn with_id(id: u8) -> Option<&'static Self> {
        ALL.iter().copied().find(|scheme| scheme.id == id)
    }

    /// The scheme to receive a frame by. `id` only names it, and only if the rest agrees.
    pub fn received(id: u8, reception: Reception, folds: bool) -> Option<&'static Self> {
        let agrees = |scheme: &&Self| (scheme.reception, scheme.folds) == (reception, folds);
        Self::with_id(id).filter(agrees).or(CUSTOM.iter().find(agrees))
    }

    /// Refuses antennas that make no sense for this scheme.
    pub fn check(&self, antennas: &Antennas) -> Result<()> {
        antennas.check()?;
        let too_many = (antennas.users > 1 && !self.is_multiuser).then_some("a single user");
        match too_many.or((self.unmet_need)(antennas)) {
            Some(need) => {
                Err(Error::Invalid(format!("scheme {} needs {need}, but has {antennas}", self.name)))
            }
            None => Ok(()),
        }
    }

    /// Refuses options that make no sense for this scheme on these antennas.
    pub fn check_options(&self, antennas: &Antennas, options: &Options) -> Result<()> {
        let (name, tx, sets) = (self.name, antennas.tx, options.subcarrier_sets);
        if let Some(code) = options.code {
            require!(self.is_block_coded(), "scheme {name} has no block code, but link.block_code is {code}");
            let fitting = if code.fits(2) { "2" } else { "3 or 4" };
            require!(
                code.fits(tx),
                "block code {code} needs {fitting} transmit antennas, but has {antennas}"
            );
        }
        require!(
            sets == 1 || self.is_multiuser && matches!(self.design, Design::Layered(_)),
            "link.subcarrier_sets does not apply to scheme {name}"
        );
        require_within("link.subcarrier_sets", sets, 1..=antennas.users)?;
        require_within("link.power_floor", options.power_floor, 0.001..=1.0)
    }

    /// Whether its receiver searches over codewords.
    pub fn searches(&self) -> bool {
        self.reception == Reception::Reencoding
    }

    /// Whether it keeps users apart by their beams, and not by their subcarriers.
    pub fn aims_at_each_user(&self) -> bool {
        self.is_multiuser && !self.is_block_coded()
    }

    /// Whether only a header of version 2 can say how to receive it.
    pub fn is_custom(&self) -> bool {
        self.id == super::schemes::custom::ID
    }

    pub fn is_block_coded(&self) -> bool {
        matches!(self.design, Design::BlockCoded(_))
    }

    pub fn is_sweep_only(&self) -> bool {
        matches!(self.design, Design::FullCsi(_))
    }

    /// Whether its single-carrier filters average over the error of the estimate (Liavas III-B).
    pub fn is_bayesian(&self) -> bool {
        matches!(self.design, Design::SingleCarrier { is_bayesian: true })
    }

    /// The energy that a single-carrier scheme sends for symbols of unit energy.
    pub fn sent_energy(&self, qam: Qam) -> f32 {
        if self.folds { super::serial::folded_energy(qam) } else { 1.0 }
    }

    pub fn is_single_carrier(&self) -> bool {
        matches!(self.design, Design::SingleCarrier { .. })
    }
}

impl PartialEq for Scheme {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}
