//! A short digest that is the same on every machine. It tells accidents apart, and is no defence against forgery.

use std::fmt::{self, Debug, Write};

use serde_json::Value;

/// The 64-bit FNV-1a hash of some text.
struct Fingerprint(u64);

impl Write for Fingerprint {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 = text.bytes().fold(self.0, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3));
        Ok(())
    }
}

impl Fingerprint {
    fn of(fill: impl FnOnce(&mut Self) -> fmt::Result) -> String {
        let mut fingerprint = Self(0xcbf2_9ce4_8422_2325);
        fill(&mut fingerprint).expect("hashing cannot fail");
        format!("{:016x}", fingerprint.0)
    }

    fn json(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::Number(number) => {
                // Adding 0 turns -0 into 0. The remainder is what rounding takes from a large whole number.
                let real = number.as_f64().unwrap_or(f64::NAN) + 0.0;
                let remainder = number.as_u64().map_or(0, |whole| i128::from(whole) - real as i128);
                write!(self, "{:x}+{remainder};", real.to_bits())
            }
            Value::String(text) => write!(self, "{}:{text}", text.len()),
            Value::Array(items) => {
                write!(self, "[{};", items.len())?;
                items.iter().try_for_each(|item| self.json(item))
            }
            Value::Object(fields) => {
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by_key(|&(key, _)| key);
                write!(self, "{{{};", fields.len())?;
                fields.into_iter().try_for_each(|(key, item)| {
                    write!(self, "{}:{key}", key.len())?;
                    self.json(item)
                })
            }
            Value::Null | Value::Bool(_) => write!(self, "{value};"),
        }
    }
}

/// Of any data. It holds only within one version of the library.
pub(super) fn of_data(data: impl Debug) -> String {
    Fingerprint::of(|hash| write!(hash, "{data:?}"))
}

/// Of a JSON value, whatever its layout, the order of its keys and the spelling of its numbers. Saved results hold
/// it, so it can never change.
pub(super) fn of_json(value: &Value) -> String {
    Fingerprint::of(|hash| hash.json(value))
}
