//! What recording programs write into a file's name.

use super::captures::Date;
use super::{Format, strip_suffix};
use crate::quantity;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct FileName {
    pub format: Option<Format>,
    pub sample_rate_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
    pub date: Option<Date>,
}

impl FileName {
    /// `name` has lost the ending of any compression.
    pub fn read(name: &str) -> Self {
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let mut told =
            gqrx(stem).or_else(|| urh(stem)).or_else(|| rtl_433(stem)).unwrap_or_else(|| units(stem));
        // Such as `rx_sc16.dat`. The short aliases could be anything in the middle of a name.
        let in_stem = || {
            let words = stem.split(['_', '-', '.', ' ']).filter(|word| word.contains(char::is_numeric));
            words
                .filter(|word| word.starts_with(['c', 's', 'f']) && word.len() > 2 && *word != "c16")
                .find_map(|word| word.parse().ok())
        };
        // URH's compressed files hold complex floats under a temporary name.
        let by_extension =
            if extension.eq_ignore_ascii_case("coco") { Some(Format::CF32) } else { extension.parse().ok() };
        told.format = by_extension.or(told.format).or_else(in_stem);
        told
    }
}

/// `gqrx_20240305_120000_2412000000_20000000_fc`, in UTC.
fn gqrx(stem: &str) -> Option<FileName> {
    let words: Vec<_> = stem.split('_').collect();
    let [.., day, time, frequency, rate, "fc"] = words[..] else { return None };
    Some(FileName {
        format: Some(Format::CF32),
        sample_rate_hz: Some(rate.parse::<u64>().ok()? as f64),
        frequency_hz: Some(frequency.parse::<u64>().ok()? as f64),
        date: date(day, time),
    })
}

/// `USRP-20240305_120000-2_412GHz-20MSps-20MHz`, with `_` for the decimal point. Its time is local.
fn urh(stem: &str) -> Option<FileName> {
    let words: Vec<_> = stem.split('-').map(|word| word.replacen('_', ".", 1)).collect();
    words.windows(2).find_map(|pair| {
        let (frequency_hz, sample_rate_hz) = (with_unit(&pair[0], "Hz")?, with_unit(&pair[1], "Sps")?);
        Some(FileName {
            frequency_hz: Some(frequency_hz),
            sample_rate_hz: Some(sample_rate_hz),
            ..FileName::default()
        })
    })
}

/// `g001_433.92M_250k`.
fn rtl_433(stem: &str) -> Option<FileName> {
    let words: Vec<_> = stem.split('_').collect();
    let [_, .., frequency, rate] = words[..] else { return None };
    let number = |word: &str, prefix| quantity::parse(word, "hz").ok().filter(|_| word.ends_with(prefix));
    let (frequency_hz, sample_rate_hz) = (number(frequency, 'M')?, number(rate, 'k')?);
    Some(FileName {
        frequency_hz: Some(frequency_hz),
        sample_rate_hz: Some(sample_rate_hz),
        ..FileName::default()
    })
}

/// Numbers with their units, as in `SDRSharp_20240305_120000Z_2412000kHz_IQ`. HackRF's and Airspy's
/// tools, SDR++, HDSDR and SatDump do likewise.
fn units(stem: &str) -> FileName {
    let words: Vec<_> = stem.split(['_', '-', ' ']).collect();
    let sample_rate_hz = words.iter().find_map(|word| with_unit(word, "sps"));
    // In `wifi_20MHz` the number is a bandwidth, so a lone frequency counts only beside a date.
    let is_dated = words.iter().any(|word| word.len() >= 4 && word.bytes().all(|byte| byte.is_ascii_digit()));
    let frequency_hz = words.iter().filter_map(|word| with_unit(word, "Hz")).reduce(f64::max);
    FileName {
        format: None,
        sample_rate_hz,
        frequency_hz: frequency_hz.filter(|&hz| is_dated || hz > 320e6),
        date: words.windows(2).find_map(|pair| date(pair[0], pair[1].strip_suffix('Z')?)),
    }
}

fn with_unit(word: &str, unit: &str) -> Option<f64> {
    quantity::parse(strip_suffix(word, unit)?, "").ok().filter(|&value| value > 0.0)
}

/// From `20240305` and `120000`.
fn date(day: &str, time: &str) -> Option<Date> {
    let [year, month, day] = [day.get(..4)?, day.get(4..6)?, day.get(6..)?];
    Date::parse(&format!("{year}-{month}-{day}T{}:{}:{}", time.get(..2)?, time.get(2..4)?, time.get(4..)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_programs_name_gives_what_it_holds_and_other_names_nothing() {
        // The format, MS/s, MHz, and whether the name tells the time in UTC.
        for (name, format, rate, frequency, is_dated) in [
            ("gqrx_20240305_120000_2412000000_20000000_fc.raw", "cf32", 20.0, 2412.0, true),
            ("USRP-20240305_130000-2_412GHz-30_720MSps-20MHz.complex", "cf32", 30.72, 2412.0, false),
            ("HackRF-20240305_130000-915MHz-2MSps-2MHz.complex16s", "cs8", 2.0, 915.0, false),
            ("SDRSharp_20240305_120000Z_137650000Hz_IQ.wav", "", 0.0, 137.65, true),
            ("HackRF_20240305_120000Z_2412000kHz_IQ.wav", "", 0.0, 2412.0, true),
            ("baseband_100000000Hz_13-00-00_05-03-2024.wav", "", 0.0, 100.0, false),
            ("2024-03-05_12-00-00_16000000SPS_2274000000Hz.cs8", "cs8", 16.0, 2274.0, false),
            ("g001_433.92M_250k.cu8", "cu8", 0.25, 433.92, false),
            ("run-2_20Msps_sc16.dat", "cs16", 20.0, 0.0, false),
            ("wifi_20MHz_c16_54mbps.bin", "", 0.0, 0.0, false),
            ("usrp_samples.dat", "", 0.0, 0.0, false),
        ] {
            let mega = |value: f64| (value > 0.0).then(|| (value * 1e6).round());
            let expected = FileName {
                format: format.parse().ok(),
                sample_rate_hz: mega(rate),
                frequency_hz: mega(frequency),
                date: Date::parse("2024-03-05T12:00:00Z").filter(|_| is_dated),
            };
            assert_eq!(FileName::read(name), expected, "{name}");
        }
    }
}
