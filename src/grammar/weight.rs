//! What a rule or a preference adds to a tree's score.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

/// A weight is a finite number, or minus infinity to forbid its rule or the pairs of its preference.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
pub struct Weight(f32);

impl Weight {
    /// Sums of scores keep about seven digits, and the chart needs two of them after the point.
    pub const LIMIT: f32 = 1000.0;
    pub const NEVER: Self = Self(f32::NEG_INFINITY);

    pub fn new(value: f32) -> Result<Self, String> {
        if value == f32::NEG_INFINITY || value.abs() <= Self::LIMIT {
            // Adding 0 makes -0 the same as 0.
            Ok(Self(value + 0.0))
        } else {
            Err(format!("a weight is a number from -{0} to {0}, or -inf to forbid", Self::LIMIT))
        }
    }

    /// The weight with so many decimals that is nearest to `value`.
    pub fn rounded(value: f64, decimals: i32) -> Self {
        let scale = 10_f64.powi(decimals);
        Self((((value * scale).round() / scale) as f32).clamp(-Self::LIMIT, Self::LIMIT) + 0.0)
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        Self::new(text.trim().replace('−', "-").parse().unwrap_or(f32::NAN))
    }

    /// Adds `change` and rounds to three decimals, so that steps of a tenth stay round.
    pub fn plus(self, change: f32) -> Self {
        /// A weight that forbids is changed from here, the far end of the usual weights.
        const LOWEST_USUAL: f32 = -20.0;
        let start = if self.forbids() { LOWEST_USUAL } else { self.0 };
        Self::rounded(f64::from(start) + f64::from(change), 3)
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

/// Writes every digit that is needed for the weight to read back unchanged.
impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:?}", self.0))
    }
}
