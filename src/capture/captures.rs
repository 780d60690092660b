//! When, and at what frequency, each part of a recording was received.

use std::time::{Duration, SystemTime};

/// The end of the year 9999, and of RFC 3339.
pub(super) const LAST_DATE: Duration = Duration::from_secs(253_402_300_800);
/// Our own dates are good to a microsecond each.
const MIN_TOLERANCE_S: f64 = 2e-6;

/// A time as a file states it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Date {
    pub since_1970: Duration,
    /// The place value of its last digit.
    resolution_s: f64,
}

impl Date {
    pub fn exact(since_1970: Duration) -> Self {
        Self { since_1970, resolution_s: 0.0 }
    }

    /// Reads RFC 3339. A time with no zone is UTC.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_uppercase().replace(',', ".");
        let zone_start = text.get(19..)?.find(['+', '-', 'Z', 'U']).map_or(text.len(), |at| 19 + at);
        let (local, zone) = (text[..zone_start].trim_end(), &text[zone_start..]);
        let time = humantime::parse_rfc3339_weak(local).ok()?.duration_since(SystemTime::UNIX_EPOCH).ok()?;
        let offset = |digits: &str| {
            let hhmm: u16 = format!("{:0<4}", digits.replace(':', "")).parse().ok()?;
            (hhmm < 2400).then(|| Duration::from_secs(u64::from(hhmm / 100 * 60 + hhmm % 100) * 60))
        };
        let since_1970 = match zone.split_at_checked(1) {
            None | Some(("Z", "") | ("U", "TC")) => time,
            Some(("+", digits)) => time.checked_sub(offset(digits)?)?,
            Some(("-", digits)) => time + offset(digits)?,
            _ => return None,
        };
        Some(Self { since_1970, resolution_s: 0.1_f64.powi(local.len().saturating_sub(20).min(9) as i32) })
    }

    fn seconds_after(self, earlier: Self) -> f64 {
        (self.since_1970.as_nanos() as i128 - earlier.since_1970.as_nanos() as i128) as f64 * 1e-9
    }
}

/// What holds from one sample on.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Capture {
    pub file_start: u64,
    pub stream_start: u64,
    pub date: Option<Date>,
    pub frequency_hz: Option<f64>,
    /// Time that has passed by then without the count of samples showing it. [`settle`] works it out.
    pub paused_s: f64,
}

/// Fills in each capture's pause, and its frequency if it states none. Returns the time from 1970
/// to the first sample, which lies at `origin` in the stream.
pub(super) fn settle(captures: &mut [Capture], origin: u64, sample_rate_hz: f64) -> Option<Duration> {
    let counted_s = |capture: &Capture| capture.stream_start.saturating_sub(origin) as f64 / sample_rate_hz;
    let anchor = captures.iter().find_map(|capture| Some((capture.date?, counted_s(capture))));
    let (mut paused_s, mut frequency_hz) = (0.0, captures.iter().find_map(|capture| capture.frequency_hz));
    for capture in captures {
        if let Some((date, (first_date, first_s))) = capture.date.zip(anchor) {
            let late_s = first_s + date.seconds_after(first_date) - (counted_s(capture) + paused_s);
            // A date that is the count's, but cut or rounded to its digits, says nothing new.
            if !(-date.resolution_s - MIN_TOLERANCE_S..date.resolution_s / 2.0 + MIN_TOLERANCE_S)
                .contains(&late_s)
            {
                paused_s += late_s;
            }
        }
        frequency_hz = capture.frequency_hz.or(frequency_hz);
        (capture.paused_s, capture.frequency_hz) = (paused_s, frequency_hz);
    }
    let (date, after_s) = anchor?;
    date.since_1970.checked_sub(Duration::try_from_secs_f64(after_s).ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_write_noon_utc_reads_alike() {
        for text in [
            "2024-03-05T12:00:00Z",
            "2024-03-05t12:00:00.000z",
            "2024-03-05 12:00:00",
            "2024-03-05 12:00:00 UTC",
            "2024-03-05T13:00:00+01:00",
            "2024-03-05T17:30:00,0+0530",
            "2024-03-05T04:00:00-08",
        ] {
            assert_eq!(Date::parse(text).unwrap().since_1970.as_secs_f64(), 1_709_640_000.0, "{text}");
        }
        for text in ["", "yesterday at about noon", "2024-03-05T12:00:00+99:00", "2024-03-05T12:00:0€Z"] {
            assert_eq!(Date::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_date_makes_a_pause_only_where_the_samples_cannot_explain_it() {
        let capture = |(stream_start, second): (u64, &str)| Capture {
            stream_start,
            date: Date::parse(&format!("1970-01-01T00:00:{second}Z")),
            ..Capture::default()
        };
        let mut captures = [(0, "-"), (1000, "05"), (1900, "05"), (2000, "16.000"), (2500, "-")].map(capture);
        assert_eq!(settle(&mut captures, 0, 1e3), Some(Duration::from_secs(4)));
        assert_eq!(captures.map(|capture| capture.paused_s), [0.0, 0.0, 0.0, 10.0, 10.0]);
    }
}
