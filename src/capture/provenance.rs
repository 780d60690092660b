//! Says what was taken from where, so that a wrong header or a misleading name is noticed.

use super::ReadOptions;
use super::captures::LAST_DATE;
use super::recording::Recording;
use crate::quantity::with_unit;
use std::time::SystemTime;

const NAME: &str = "the name";

/// `None` for raw samples of which the flags and the extension tell all.
pub(super) fn describe(
    recording: &Recording,
    options: &ReadOptions,
    channels: usize,
    rate_hz: f64,
) -> Option<String> {
    let (dataset, name, authority) = (&recording.datasets[0], recording.name, recording.authority);
    let is_raw = recording.kind.is_empty();
    if is_raw && options.sample_rate_hz.is_some() && name.frequency_hz.is_none() && name.date.is_none() {
        return None;
    }
    let by_flag = |is_given: bool, flag, otherwise| if is_given { flag } else { otherwise };
    let format_source = by_flag(options.format.is_some(), "--format", authority);
    let channels_source = by_flag(options.channels.is_some(), "--channels", authority);
    let rate_source = recording.sample_rate_hz.map_or(NAME, |_| authority);
    let frequency = dataset.captures.iter().find_map(|capture| capture.frequency_hz);
    let frequency = frequency.map(|hz| (hz, authority)).or(name.frequency_hz.map(|hz| (hz, NAME)));
    let date = dataset.captures.iter().find_map(|capture| capture.date);
    let date = date.map(|date| (date, authority)).or(name.date.map(|date| (date, NAME)));
    let date = date.filter(|(date, _)| date.since_1970 < LAST_DATE).map(|(date, source)| {
        (humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + date.since_1970).to_string(), source)
    });
    let mut facts: Vec<_> = [
        dataset.is_stored.then(|| (dataset.format.to_string(), format_source)),
        (channels > 1).then(|| (format!("{channels} channels"), channels_source)),
        Some((
            with_unit(rate_hz, "S/s"),
            by_flag(options.sample_rate_hz.is_some(), "--sample-rate", rate_source),
        )),
        frequency.map(|(hz, source)| {
            let is_retuned =
                dataset.captures.iter().any(|capture| capture.frequency_hz.is_some_and(|later| later != hz));
            (with_unit(hz, "Hz") + if is_retuned { " at first" } else { "" }, source)
        }),
        date,
    ]
    .into_iter()
    .flatten()
    .collect();
    facts.sort_by_key(|(_, source)| (source.starts_with("--"), *source));
    let phrase = |same: &[(String, &str)]| {
        format!(
            "{} from {}",
            same.iter().map(|(fact, _)| fact.as_str()).collect::<Vec<_>>().join(", "),
            same[0].1
        )
    };
    let phrases: Vec<_> = facts.chunk_by(|a, b| a.1 == b.1).map(phrase).collect();
    Some(format!("{}: {}", if is_raw { "raw samples" } else { &recording.kind }, phrases.join("; ")))
}
