//! Spreads an experiment over machines. Each walks through the same parts in the same order: a
//! sweep's points, or a comparison's seeds. So a part is known by its number alone.

use crate::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// By default, all parts are worked out here.
#[derive(Debug, Default)]
pub(crate) struct Parts {
    /// Works out just this one, and so none if there is no such part.
    pub only: Option<usize>,
    /// The outcome of each as JSON, if others have worked them out.
    pub given: Option<Vec<String>>,
    /// How many have come up.
    pub count: AtomicUsize,
    /// That of the only part.
    pub outcome: OnceLock<String>,
}

impl Parts {
    /// The outcome of the next part, or `blank` if it is left to others.
    pub fn next<T: Serialize + DeserializeOwned>(
        &self,
        blank: T,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let number = self.count.fetch_add(1, Ordering::Relaxed);
        let unfit = |cause| Error::Failed(format!("part {number} of the experiment does not fit: {cause}"));
        match (&self.given, self.only) {
            (Some(given), _) => {
                serde_json::from_str(given.get(number).map_or("", String::as_str)).map_err(unfit)
            }
            (None, Some(only)) if only != number => Ok(blank),
            (None, Some(_)) => {
                let outcome = work()?;
                let _ = self.outcome.set(serde_json::to_string(&outcome).map_err(unfit)?);
                Ok(outcome)
            }
            (None, None) => work(),
        }
    }
}
