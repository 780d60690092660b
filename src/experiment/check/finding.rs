//! The outcome of one step of a check.

use serde::Serialize;
use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Ok,
    /// The step could not be made.
    Skipped,
    /// The link will run, but less well than it could.
    Warn,
    Fail,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Finding {
    pub step: &'static str,
    pub verdict: Verdict,
    pub text: String,
    /// What to do about it.
    pub advice: Option<String>,
    /// The figures behind `text`, by name and unit.
    #[serde(skip_serializing_if = "serde_json::Value::is_null")]
    pub measured: serde_json::Value,
}

impl Finding {
    pub(super) fn ok(step: &'static str, text: impl Into<String>) -> Self {
        Self {
            step,
            verdict: Verdict::Ok,
            text: text.into(),
            advice: None,
            measured: serde_json::Value::Null,
        }
    }

    pub(super) fn skipped(step: &'static str, why: impl Into<String>) -> Self {
        Self { verdict: Verdict::Skipped, ..Self::ok(step, why) }
    }

    pub(super) fn warn(self, advice: impl Into<String>) -> Self {
        Self { verdict: Verdict::Warn, advice: Some(advice.into()), ..self }
    }

    pub(super) fn fail(self, advice: impl Into<String>) -> Self {
        Self { verdict: Verdict::Fail, advice: Some(advice.into()), ..self }
    }

    pub(super) fn with(self, measured: serde_json::Value) -> Self {
        Self { measured, ..self }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Ok => "ok",
            Verdict::Skipped => "-",
            Verdict::Warn => "WARN",
            Verdict::Fail => "FAIL",
        };
        let mut lines = self.text.lines().chain(self.advice.as_deref());
        write!(f, "{verdict:<5} {:<12} {}", self.step, lines.next().unwrap_or_default())?;
        lines.try_for_each(|line| write!(f, "\n{:19}{line}", ""))
    }
}
