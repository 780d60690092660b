//! Numbers as people write them: `20e6`, `20M`, `2.45 GHz`, `500us`.

/// Reads a number for the setting `key`, whose last word is its unit.
pub(crate) fn parse(text: &str, key: &str) -> Result<f64, String> {
    let lower = text.trim().replace('_', "").replace('−', "-").to_lowercase();
    let units: &[&str] = match key.rsplit(['_', '.']).next() {
        Some("hz") => &["hz", "s/s", "sps", "s"],
        Some("s") => &["s"],
        Some("db") => &["db"],
        Some("dbfs") => &["dbfs", "db"],
        Some("ppm") => &["ppm"],
        _ => &[],
    };
    let bare = units.iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    // Letter case says nothing here, so the unit decides whether `m` is milli or mega.
    let prefixes: &[(char, i32)] = if units == ["s"] {
        &[('m', -3), ('u', -6), ('µ', -6), ('μ', -6)]
    } else {
        &[('k', 3), ('m', 6), ('g', 9)]
    };
    // Through the exponent, `2.45G` is the very number that `2.45e9` is.
    let scaled = prefixes.iter().find_map(|&(prefix, power)| {
        let digits = bare.strip_suffix(prefix)?.trim_end();
        format!("{digits}e{power}").parse().ok()
    });
    let value = scaled.or_else(|| bare.trim_end().parse().ok());
    value
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a number in this setting's unit"))
}

/// A number with the prefix that suits it, to six decimals: `2.412` and `G`.
fn prefixed(value: f64) -> (f64, &'static str) {
    let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = prefixes.into_iter().find(|(scale, _)| value.abs() >= *scale).unwrap_or((1.0, ""));
    ((value / scale * 1e6).round() / 1e6 + 0.0, prefix)
}

/// Such as `2.412 GHz`.
pub(crate) fn with_unit(value: f64, unit: &str) -> String {
    let (number, prefix) = prefixed(value);
    format!("{number} {prefix}{unit}")
}

/// Such as `2.412G`, for a flag.
pub(crate) fn as_typed(value: f64) -> String {
    let (number, prefix) = prefixed(value);
    format!("{number}{prefix}")
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn prefixes_and_units_follow_the_key() {
        for text in ["20e6", "20M", "20m", "20 MS/s", "20Msps", "20_000_000", "0.02GHz", "20000 kHz"] {
            assert_eq!(parse(text, "ofdm.sample_rate_hz"), Ok(20e6), "{text}");
        }
        assert_eq!(parse("2.45ghz", "frequency_hz"), Ok(2.45e9));
        assert_eq!([parse("1MS", "delay_s"), parse("1000 µs", "delay_s")], [Ok(1e-3), Ok(1e-3)]);
        for text in ["", "M", "nan", "inf", "1e999", "20 dB", "1,5", "20MM"] {
            assert!(parse(text, "sample_rate_hz").is_err(), "{text}");
        }
    }
}
