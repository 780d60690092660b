//! The one error type. Its two kinds are the command line's two failing exit statuses.

use std::fmt::Display;
use std::path::Path;

/// Why something was refused or did not finish. The message names the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad usage, settings or input file: exit status 2.
    #[error("{0}")]
    Invalid(String),
    /// The settings were sound but the run failed: exit status 1.
    #[error("{0}")]
    Failed(String),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A file that the user named cannot be opened or understood.
    pub(crate) fn bad_file(path: &Path, cause: impl Display) -> Self {
        let name = path.to_string_lossy();
        // What TOML makes of the backslashes in "C:\temp\new".
        Self::Invalid(match name.contains(char::is_control) {
            true => format!("{name:?}: {cause}; in TOML, a Windows path goes in single quotes"),
            false => format!("{name}: {cause}"),
        })
    }

    /// Reading or writing a file broke down during a run.
    pub(crate) fn failed_file(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("{}: {cause}", path.display()))
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Refuses a setting outside its limits, NaN included.
pub(crate) fn require_within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    limits: std::ops::RangeInclusive<T>,
) -> Result<()> {
    require!(
        limits.contains(&value),
        "{name} is {value}, but must be from {} to {}",
        limits.start(),
        limits.end()
    );
    Ok(())
}
