//! SoapySDR's `key=value,key=value` strings, parsed strictly: the library drops what it cannot read.

use crate::error::require;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::fmt;

const MAX_TEXT_BYTES: usize = 4096;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Args(pub BTreeMap<String, String>);

impl Args {
    /// `setting` names the source of `text` in errors.
    pub fn parse(setting: &str, text: &str) -> Result<Self> {
        check_text(setting, text)?;
        let pair = |item: &str| match item.split_once('=') {
            Some((key, value)) if !key.trim().is_empty() => Ok((key.trim().into(), value.trim().into())),
            _ => Err(Error::Invalid(format!(
                "{setting} has `{item}`, but takes key=value pairs such as `driver=uhd,serial=31`"
            ))),
        };
        text.split(',').filter(|item| !item.trim().is_empty()).map(pair).collect::<Result<_>>().map(Self)
    }

    /// As [`Self::parse`], for the args of a radio. `remote=ADDRESS` implies its driver.
    pub fn parse_device(setting: &str, text: &str) -> Result<Self> {
        let mut args = Self::parse(setting, text)?;
        if args.0.contains_key("remote") {
            args.or_insert("driver", "remote");
            require!(
                args.0["driver"] == "remote",
                "{setting} has both remote= and driver=: name the other host's driver with remote:driver="
            );
        }
        Ok(args)
    }

    pub fn has_driver(&self) -> bool {
        self.0.contains_key("driver")
    }

    /// The value that the radio's own driver gets, even behind SoapyRemote.
    pub fn of_driver(&self, key: &str) -> Option<&str> {
        self.0.get(&format!("remote:{key}")).or(self.0.get(key)).map(String::as_str)
    }

    /// How many boards UHD joins into this device: `addr0`, `addr1` and so on name them.
    pub fn boards(&self) -> usize {
        let names_board = |board| {
            ["addr", "serial", "resource"]
                .iter()
                .any(|key| self.of_driver(&format!("{key}{board}")).is_some())
        };
        (0..).take_while(|&board| names_board(board)).count().max(1)
    }

    pub fn or_insert(&mut self, key: &str, value: &str) {
        self.0.entry(key.into()).or_insert_with(|| value.into());
    }
}

/// Refuses text that cannot be handed to a driver.
pub(super) fn check_text(setting: &str, text: &str) -> Result<()> {
    require!(text.len() <= MAX_TEXT_BYTES, "{setting} is longer than {MAX_TEXT_BYTES} bytes");
    require!(!text.contains('\0'), "{setting} contains a NUL character");
    Ok(())
}

impl fmt::Display for Args {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<_> = self.0.iter().map(|(key, value)| format!("{key}={value}")).collect();
        f.write_str(&pairs.join(","))
    }
}
