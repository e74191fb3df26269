//! Training configurations: RON files whose missing fields take the shipped values.

use anyhow::{Context, Result, anyhow, bail};
use serde::de::DeserializeOwned;
use serde_json::Value;

const SHIPPED: [(&str, &str); 7] = [
    ("neural", include_str!("../../configs/neural.ron")),
    ("encoder", include_str!("../../configs/encoder.ron")),
    ("adapter", include_str!("../../configs/adapter.ron")),
    ("universal", include_str!("../../configs/universal.ron")),
    ("student", include_str!("../../configs/student.ron")),
    ("similarity-small", include_str!("../../configs/similarity-small.ron")),
    ("similarity-paper", include_str!("../../configs/similarity-paper.ron")),
];
const VERSION: u64 = 1;

pub fn parse(name: &str) -> Result<Value> {
    let text = match SHIPPED.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => (*text).to_owned(),
        None => crate::files::decode(std::fs::File::open(name)?, None)?,
    };
    let value: ron::Value =
        ron::from_str(&text).map_err(|error| anyhow!("line {}: {}", error.span.start.line, error.code))?;
    Ok(serde_json::to_value(value)?)
}

/// Gives `base` each value that `changes` has, at any depth.
fn overlay(base: &mut Value, changes: Value) {
    match (base, changes) {
        (Value::Object(base), Value::Object(changes)) => {
            for (field, value) in changes {
                overlay(base.entry(field).or_insert(Value::Null), value);
            }
        }
        // RON's `()` changes nothing.
        (_, Value::Null) => {}
        (base, changes) => *base = changes,
    }
}

/// The shipped configuration `default`, changed by `adjust` and then by the user's own.
pub fn load<T: DeserializeOwned>(default: &str, adjust: Value, own: Option<&str>) -> Result<T> {
    let read = || {
        let mut config = parse(default)?;
        overlay(&mut config, adjust);
        if let Some(own) = own {
            overlay(&mut config, parse(own)?);
        }
        match config.as_object_mut().and_then(|fields| fields.remove("version")) {
            Some(version) if version == VERSION => Ok(serde_json::from_value(config)?),
            Some(version) => bail!(
                "configuration format version {version} is newer than this Conjunct, which reads version {VERSION}"
            ),
            None => bail!("expected fields in brackets, as in (epochs: 5)"),
        }
    };
    read().with_context(|| format!("cannot use the configuration {}", own.unwrap_or(default)))
}

/// Fails unless each named value is a share below 1.
pub fn check_shares(shares: &[(&str, f64)]) -> Result<()> {
    match shares.iter().find(|(_, share)| !(0.0..1.0).contains(share)) {
        Some((name, share)) => bail!("{name} is {share}, but must be at least 0 and below 1"),
        None => Ok(()),
    }
}
