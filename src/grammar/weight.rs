//! What a rule or a preference adds to a tree's score.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

/// Finite or minus infinity, which forbids.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct Weight(f32);

impl Weight {
    /// Sums of scores keep about seven digits, and the chart needs two of them after the point.
    pub const LIMIT: f32 = 1000.0;
    pub const NEVER: Self = Self(f32::NEG_INFINITY);

    pub fn new(value: f32) -> Result<Self, String> {
        match value == f32::NEG_INFINITY || value.abs() <= Self::LIMIT {
            // Adding 0 makes -0 the same as 0.
            true => Ok(Self(value + 0.0)),
            false => Err(format!("a weight is a number from -{0} to {0}, or -inf to forbid", Self::LIMIT)),
        }
    }

    /// The nearest one with so many decimals.
    pub fn rounded(value: f64, decimals: i32) -> Self {
        let scale = 10_f64.powi(decimals);
        Self((((value * scale).round() / scale) as f32).clamp(-Self::LIMIT, Self::LIMIT) + 0.0)
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        Self::new(text.trim().replace('−', "-").parse().unwrap_or(f32::NAN))
    }

    /// To three decimals, so that steps of a tenth stay round. One that forbids starts from the far end of the usual.
    pub fn plus(self, change: f32) -> Self {
        Self::rounded(f64::from(if self.forbids() { -20.0 } else { self.0 }) + f64::from(change), 3)
    }

    pub fn value(self) -> f32 {
        self.0
    }

    pub fn forbids(self) -> bool {
        self == Self::NEVER
    }
}

impl Eq for Weight {}

impl Ord for Weight {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Weight {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Weight {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

/// So that it reads back.
impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:?}", self.0))
    }
}
