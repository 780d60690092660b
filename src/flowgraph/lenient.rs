//! Reads TOML values into settings, taking each in any form that has only one meaning.
//!
//! The type of the setting decides: a string becomes a number, a switch or a list where one is
//! wanted. That also lets flags be passed on as the strings they are.

use crate::quantity;
use serde::de::value::SeqDeserializer;
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor,
};
use toml::Value;

/// Reads the settings of a `kind` of file, whose format has this `version`. The error names the key.
pub(super) fn read<T: DeserializeOwned>(table: toml::Table, kind: &str, version: u32) -> Result<T, String> {
    // The version comes first, because another one explains any other fault.
    let stated = table.get("version").map_or(Ok(version), |value| read_value("version", value.clone()))?;
    if stated != version {
        return Err(format!("the {kind} has version {stated}, but this release reads version {version}"));
    }
    read_value("", Value::Table(table))
}

fn read_value<T: DeserializeOwned>(key: &str, value: Value) -> Result<T, String> {
    T::deserialize(Setting { key: key.into(), value }).map_err(|fault| fault.message)
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Fault {
    message: String,
    names_key: bool,
}

impl de::Error for Fault {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self { message: message.to_string(), names_key: false }
    }
}

fn fault<T>(message: String) -> Result<T, Fault> {
    Err(de::Error::custom(message))
}

/// A value and its dotted key.
struct Setting {
    key: String,
    value: Value,
}

impl Setting {
    /// Runs one step of reading, and puts the key in front of its error.
    fn attempt<T>(self, step: impl FnOnce(&str, Value) -> Result<T, Fault>) -> Result<T, Fault> {
        step(&self.key, self.value).map_err(|fault| match fault.names_key || self.key.is_empty() {
            true => fault,
            false => Fault { message: format!("{}: {}", self.key, fault.message), names_key: true },
        })
    }
}

fn join(table: &str, key: &str) -> String {
    if table.is_empty() { key.into() } else { format!("{table}.{key}") }
}

fn number(key: &str, value: &Value) -> Result<f64, Fault> {
    match value {
        Value::Integer(integer) => Ok(*integer as f64),
        Value::Float(float) => Ok(*float),
        Value::String(text) => quantity::parse(text, key).or_else(fault),
        other => fault(format!("expected a number, but found {}", other.type_str())),
    }
}

fn fraction(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/')?;
    Some(above.trim().parse::<f64>().ok()? / below.trim().parse::<f64>().ok()?)
}

fn visit_table<'de, V: Visitor<'de>>(key: &str, table: toml::Table, visitor: V) -> Result<V::Value, Fault> {
    visitor.visit_map(Entries { table: key, rest: table.into_iter(), current: None })
}

/// The settings of a table. An error gets its key here too, where a setting has a reader of its own.
struct Entries<'a> {
    table: &'a str,
    rest: toml::map::IntoIter<String, Value>,
    current: Option<Setting>,
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Fault> {
        let Some((name, value)) = self.rest.next() else { return Ok(None) };
        self.current = Some(Setting { key: join(self.table, &name), value });
        seed.deserialize(name.into_deserializer()).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let setting = self.current.take().expect("serde asks for the key first");
        setting.attempt(|key, value| seed.deserialize(Setting { key: key.into(), value }))
    }
}

/// The known name that `unknown` most looks like, if any does.
fn closest<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let unknown = unknown.to_lowercase().replace('-', "_");
    let scored = known.map(|name| (strsim::jaro_winkler(&unknown, name), name));
    scored.filter(|(score, _)| *score > 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

macro_rules! forward {
    ($target:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Setting {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let is_number = |text: &str| quantity::parse(text, &self.key).is_ok();
        match &self.value {
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::String(text) if is_number(text) => self.deserialize_f64(visitor),
            Value::String(text) if text.split(',').all(is_number) => self.deserialize_seq(visitor),
            _ => self.attempt(|key, value| match value {
                Value::Table(table) => visit_table(key, table, visitor),
                other => other.deserialize_any(visitor).or_else(|cause| fault(cause.message().into())),
            }),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.attempt(|key, value| visitor.visit_f64(number(key, &value)?))
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.attempt(|key, value| {
            let exact = match &value {
                Value::Integer(integer) => u64::try_from(*integer).ok(),
                other => other.as_str().and_then(|text| text.parse().ok()),
            };
            match exact.ok_or_else(|| number(key, &value)) {
                Ok(whole) => visitor.visit_u64(whole),
                Err(Ok(x)) if x.fract() == 0.0 && (0.0..1e18).contains(&x) => visitor.visit_u64(x as u64),
                Err(_) => fault(format!("expected a whole number from 0 up, but found {value}")),
            }
        })
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.attempt(|_, value| {
            match value.as_str().map_or_else(|| value.to_string(), str::to_lowercase).as_str() {
                "true" | "on" | "yes" => visitor.visit_bool(true),
                "false" | "off" | "no" => visitor.visit_bool(false),
                _ => fault(format!("expected true, false, \"on\" or \"off\", but found {value}")),
            }
        })
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.attempt(|_, value| match value {
            Value::String(text) => visitor.visit_string(text),
            Value::Integer(integer) => visitor.visit_string(integer.to_string()),
            other => fault(format!("expected text in quotes, but found {other}")),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.attempt(|key, value| {
            let values = match value {
                Value::Array(values) => values,
                // Device arguments have commas of their own.
                Value::String(text) if !text.contains('=') => {
                    text.split(',').map(|part| part.trim().into()).collect()
                }
                single => vec![single],
            };
            SeqDeserializer::new(values.into_iter().map(|value| Self { key: key.into(), value }))
                .deserialize_any(visitor)
        })
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.attempt(|_, value| {
            let name = value.as_str().unwrap_or_default().trim().to_lowercase().replace('_', "-");
            // A fraction may be written as a decimal, to two places.
            let decimal = value.as_float().or_else(|| name.parse().ok()).or_else(|| fraction(&name));
            let is_near =
                |variant: &str| fraction(variant).zip(decimal).is_some_and(|(a, b)| (a - b).abs() < 0.007);
            match variants.iter().find(|variant| variant.replace('_', "-") == name || is_near(variant)) {
                Some(variant) => visitor.visit_enum(variant.into_deserializer()),
                None => fault(format!("{value} is not one of \"{}\"", variants.join("\", \""))),
            }
        })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.attempt(|key, value| {
            let Value::Table(table) = value else {
                return fault(format!("expected a table, but found {value}"));
            };
            let Some(unknown) = table.keys().find(|name| !fields.contains(&name.as_str())) else {
                return visit_table(key, table, visitor);
            };
            let suggestion = super::key_elsewhere(unknown, key)
                .or_else(|| closest(unknown, fields.iter().copied()).map(|field| join(key, field)));
            let advice = match suggestion {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!("the keys here are {}", fields.join(", ")),
            };
            Err(Fault { message: format!("unknown key `{}`; {advice}", join(key, unknown)), names_key: true })
        })
    }

    forward!(deserialize_f64: deserialize_f32);
    forward!(deserialize_u64: deserialize_u8 deserialize_u16 deserialize_u32);
    forward!(deserialize_string: deserialize_str);
    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 char bytes byte_buf unit unit_struct newtype_struct tuple_struct map identifier ignored_any
    }
}

impl IntoDeserializer<'_, Fault> for Setting {
    type Deserializer = Self;
    fn into_deserializer(self) -> Self {
        self
    }
}
