//! What a scheme must provide.

use super::schemes::ALL;
use super::{Antennas, Precoder, Problem};
use crate::{Error, Result};

/// How a user turns what its antennas receive into layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reception {
    /// All antennas work together on H·W·B⁻¹, which the training shows.
    Joint,
    /// Each antenna scales one layer by its own entry of H·W. Training skips the feedback loop.
    PerAntenna,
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
    pub objection: fn(&Antennas) -> Option<&'static str>,
    /// Fills in a precoder that has been reset to the problem's users and layers.
    pub design: fn(&Problem, &mut Precoder),
}

impl Scheme {
    /// Looks a scheme up, or lists those that exist.
    pub fn named(name: &str) -> Result<&'static Self> {
        ALL.iter().copied().find(|scheme| scheme.name == name).ok_or_else(|| {
            let names: Vec<_> = ALL.iter().map(|scheme| scheme.name).collect();
            Error::Invalid(format!("there is no scheme `{name}`; use one of {}", names.join(", ")))
        })
    }

    pub fn with_id(id: u8) -> Option<&'static Self> {
        ALL.iter().copied().find(|scheme| scheme.id == id)
    }

    /// Refuses antennas that make no sense for this scheme.
    pub fn check(&self, antennas: &Antennas) -> Result<()> {
        antennas.check()?;
        let too_many = (antennas.users > 1 && !self.is_multiuser).then_some("a single user");
        match too_many.or((self.objection)(antennas)) {
            Some(need) => {
                Err(Error::Invalid(format!("scheme {} needs {need}, but has {antennas}", self.name)))
            }
            None => Ok(()),
        }
    }
}

impl PartialEq for Scheme {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}
