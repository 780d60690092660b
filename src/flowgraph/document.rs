//! TOML as text and as tables: where it comes from, its syntax, and dotted keys.

use crate::error::require;
use crate::{Error, Result, text};
use std::fs::File;
use std::path::Path;
use toml::{Table, Value};

const MAX_FILE_BYTES: u64 = 256 << 10;

/// Reads a file. If there is none, a shipped text will do, with or without its folder and ending.
pub(super) fn load_text(name: &Path, shipped: &[(&str, &str)], kind: &str) -> Result<String> {
    let bare = name.to_string_lossy().to_lowercase();
    let bare =
        bare.trim_start_matches("flowgraphs/").trim_start_matches("hardware/").trim_end_matches(".toml");
    match shipped.iter().find(|(known, _)| *known == bare) {
        Some((_, text)) if !name.is_file() => Ok(text.to_string()),
        _ => {
            let names: Vec<_> = shipped.iter().map(|(name, _)| *name).collect();
            let (exists, name_text) = (name.exists(), name.display());
            require!(exists, "{name_text} is neither a file nor a shipped {kind} ({})", names.join(", "));
            let file = File::open(name).map_err(|cause| Error::bad_file(name, cause))?;
            let text = text::read_toml(file, MAX_FILE_BYTES).map_err(|cause| Error::bad_file(name, cause))?;
            if text.trim().is_empty() {
                tracing::warn!("the {kind} {name_text} is empty");
            }
            Ok(text)
        }
    }
}

pub(super) fn parse_table(text: &str) -> std::result::Result<Table, String> {
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("larger than the limit of {MAX_FILE_BYTES} bytes"));
    }
    text.parse().map_err(|cause: toml::de::Error| {
        let before = text.get(..cause.span().map_or(0, |span| span.start)).unwrap_or_default();
        let number = before.matches('\n').count();
        let line: String = text.lines().nth(number).unwrap_or_default().trim().chars().take(80).collect();
        format!("line {} (`{}`): {}{}", number + 1, line.escape_debug(), cause.message(), advice_on(&line))
    })
}

/// What usually mends a line like this one, which is not TOML.
fn advice_on(line: &str) -> &'static str {
    let value = line.split_once('=').map(|(_, value)| value);
    if line.contains(['\u{A0}', '“', '”', '‘', '’']) {
        "; retype its no-break spaces and curly quotes as plain ones"
    } else if line.contains('\\') {
        "; a Windows path goes in single quotes"
    } else if value.is_some_and(|value| !value.contains(['"', '\'', '['])) {
        "; a name, a fraction or a number with a unit goes in quotes"
    } else {
        ""
    }
}

pub(super) fn set(table: &mut Table, key: &str, value: Value) -> Result<()> {
    let Some((section, name)) = key.split_once('.') else {
        table.insert(key.into(), value);
        return Ok(());
    };
    match table.entry(section).or_insert_with(|| Table::new().into()) {
        Value::Table(section) => section.insert(name.into(), value),
        _ => return Err(Error::Invalid(format!("cannot set `{key}`: `{section}` is not a table"))),
    };
    Ok(())
}
