//! Lists of numbers in settings, in which `first:last:step` stands for a range.

use serde::{Deserialize, Deserializer, de};

pub(crate) const MAX_POINTS: usize = 1000;

pub(crate) fn list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or a range such as \"0:30:5\"")]
    enum Item {
        Number(f64),
        Range(String),
    }
    let mut values = Vec::new();
    for item in Vec::<Item>::deserialize(deserializer)? {
        match item {
            Item::Number(value) => values.push(value),
            Item::Range(text) => values.extend(range(&text).map_err(de::Error::custom)?),
        }
        if values.len() > MAX_POINTS {
            return Err(de::Error::custom(format!("more than {MAX_POINTS} points")));
        }
    }
    Ok(values)
}

/// `first:last:step` with both ends included. The step is 1 if left out.
fn range(text: &str) -> Result<Vec<f64>, String> {
    let parts: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    let (first, last, step) = match parts.as_deref() {
        Some(&[first, last]) => (first, last, 1.0),
        Some(&[first, last, step]) => (first, last, step),
        _ => return Err(format!("`{text}` is neither a number nor a range first:last:step")),
    };
    let steps = (last - first) / step + 1e-9;
    if steps < 0.0 {
        return Err(format!("`{text}` steps away from its end; a range is first:last:step"));
    }
    if !(0.0..MAX_POINTS as f64).contains(&steps) || !step.is_finite() {
        return Err(format!("`{text}` does not get from first to last in under {MAX_POINTS} steps"));
    }
    if step > last - first && last > first {
        return Err(format!("`{text}` steps past its end; a range is first:last:step"));
    }
    Ok((0..=steps as u32).map(|i| ((first + f64::from(i) * step) * 1e9).round() / 1e9).collect())
}

#[cfg(test)]
mod tests {
    use super::range;

    #[test]
    fn a_range_includes_both_ends_and_a_bad_one_is_refused() {
        assert_eq!(range("0:0.3:0.1").unwrap(), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(range("10 : -3 : -5").unwrap(), [10.0, 5.0, 0.0]);
        assert_eq!(range("1:3").unwrap(), [1.0, 2.0, 3.0]);
        for text in ["0:5:30", "0:30:0", "30:0:5", "0:1e9:1", "0:nan:1", "0:1:inf", "a", "", "1:2:3:4"] {
            assert!(range(text).is_err(), "{text}");
        }
    }
}
