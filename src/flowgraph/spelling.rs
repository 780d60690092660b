//! Rewrites what people type into what the settings hold, where that takes more than its type to know.

use super::document::set;
use super::{VERSION, lenient};
use crate::channel::TYPICAL_IMPAIRMENTS;
use crate::dsp::Numerology;
use crate::precoding::Scheme;
use crate::{Result, quantity};
use toml::{Table, Value};

pub(super) fn normalise(table: &mut Table) -> Result<()> {
    let text = |table: &Table, key| Some(get(table, key)?.as_str()?.trim().to_lowercase());
    if let Some(points) = text(table, "link.qam").and_then(|name| qam_points(&name)) {
        set(table, "link.qam", points.into())?;
    }
    if let Some(spacings) = cfo_in_spacings(table) {
        set(table, "channel.cfo", spacings)?;
    }
    if text(table, "channel.profile").is_some_and(|name| name == "rayleigh") {
        set(table, "channel.profile", "flat".into())?;
    }
    // The gain is a number to the library, so the word has a setting of its own.
    if text(table, "radio.rx_gain_db").is_some_and(|gain| gain == "auto") {
        table.get_mut("radio").and_then(Value::as_table_mut).map(|radio| radio.remove("rx_gain_db"));
        set(table, "radio.rx_gain_auto", true.into())?;
    }
    if text(table, "channel.impairments").is_some_and(|name| name == "typical") {
        add_typical_impairments(table)?;
    }
    let users = get(table, "link.users")
        .and_then(|users| users.as_integer().or_else(|| users.as_str()?.parse().ok()));
    if get(table, "link.scheme").is_none() && users.is_some_and(|users| users > 1) {
        set(table, "link.scheme", "mu-thp".into())?;
    }
    let typed = text(table, "link.scheme").unwrap_or_default();
    let Some(scheme) = Scheme::find(&typed.replace('_', "-")) else { return Ok(()) };
    if typed.contains('_') {
        set(table, "link.scheme", scheme.name.into())?;
    }
    // The single-carrier schemes come with their paper's channel.
    if scheme.is_single_carrier() && get(table, "channel.profile").is_none() {
        set(table, "channel.profile", "exponential".into())?;
    }
    Ok(())
}

fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    let (section, name) = key.split_once('.')?;
    table.get(section)?.get(name)
}

/// Keys that are given stay as they are, and so does a clock error that is given in any form.
fn add_typical_impairments(table: &mut Table) -> Result<()> {
    let has_clock =
        ["channel.clock_ppm", "channel.user_clock_ppm"].iter().any(|key| get(table, key).is_some());
    for (name, value) in TYPICAL_IMPAIRMENTS {
        let key = format!("channel.{name}");
        if get(table, &key).is_none() && !(name == "clock_spread_ppm" && has_clock) {
            set(table, &key, value.into())?;
        }
    }
    Ok(())
}

/// From `qpsk`, `16qam`, `16-qam` or `qam16`.
fn qam_points(name: &str) -> Option<i64> {
    match name {
        "bpsk" => Some(2),
        "qpsk" => Some(4),
        _ => name
            .replace("qam", "")
            .trim_matches(['-', '_', ' '])
            .parse()
            .ok()
            .filter(|_| name.contains("qam")),
    }
}

/// `channel.cfo`, if some of it is in hertz. A fault in it, or in `[ofdm]`, is left for the reader to name.
fn cfo_in_spacings(table: &Table) -> Option<Value> {
    let offsets: Vec<Value> = match get(table, "channel.cfo")? {
        Value::Array(offsets) => offsets.clone(),
        other => other.as_str()?.split(',').map(|offset| offset.trim().into()).collect(),
    };
    let hertz = |offset: &Value| {
        let text = offset.as_str().filter(|text| text.to_lowercase().ends_with(['z', 'k']))?;
        quantity::parse(text, "hz").ok()
    };
    offsets.iter().find_map(hertz)?;
    let ofdm = table.get("ofdm").and_then(Value::as_table).cloned().unwrap_or_default();
    let spacing_hz = lenient::read::<Numerology>(ofdm, "", VERSION).unwrap_or_default().spacing_hz();
    Some(Value::Array(
        offsets
            .into_iter()
            .map(|offset| hertz(&offset).map_or(offset, |hz| (hz / spacing_hz).into()))
            .collect(),
    ))
}
