//! The flags that a check ends with.

use crate::pipeline::Plan;
use crate::radio::device::Settings;
use toml::Value;

/// The settings that have a flag of their own.
const FLAGS: [(&str, &str); 9] = [
    ("device", "--device"),
    ("devices", "--device"),
    ("tx_device", "--tx-device"),
    ("tx_devices", "--tx-device"),
    ("rx_devices", "--rx-device"),
    ("hardware", "--hardware"),
    ("frequency_hz", "--frequency"),
    ("tx_gain_db", "--tx-gain"),
    ("rx_gain_db", "--rx-gain"),
];

/// The shape of the link and all of `radio`, as a shell takes them.
pub(super) fn to_run_with(plan: &Plan, radio: &Settings) -> String {
    let antennas = plan.link.antennas();
    let mut words = vec![format!(
        "--scheme {} --tx-antennas {} --users {} --rx-antennas {} --sample-rate {}M",
        plan.link.scheme,
        antennas.tx,
        antennas.users,
        antennas.rx,
        plan.ofdm.sample_rate_hz / 1e6
    )];
    let mut table = toml::Table::try_from(radio).unwrap_or_default();
    if table.remove("rx_gain_auto").is_some() {
        table.entry("rx_gain_db").or_insert("auto".into());
    }
    for (list, single) in [("devices", "device"), ("tx_devices", "tx_device")] {
        if table.contains_key(list) {
            table.remove(single);
        }
    }
    for (key, flag) in FLAGS {
        words
            .extend(table.remove(key).iter().flat_map(items).map(|item| format!("{flag} {}", quoted(&item))));
    }
    for (key, items) in
        table.iter().map(|(key, value)| (key, items(value))).filter(|(_, items)| !items.is_empty())
    {
        words.push(format!("--set {}", quoted(&format!("radio.{key}={}", items.join(",")))));
    }
    words.join(" ")
}

fn items(value: &Value) -> Vec<String> {
    match value {
        Value::Array(values) => values.iter().flat_map(items).collect(),
        Value::String(text) => vec![text.clone()],
        Value::Float(number) if number.abs() >= 1e6 => vec![format!("{}M", number / 1e6)],
        Value::Float(number) => vec![number.to_string()],
        other => vec![other.to_string()],
    }
}

fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "=,./:_-+".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
