//! Shares, and a paired test of whether two systems differ.

pub fn percent(part: usize, whole: usize) -> f64 {
    if whole == 0 { 0.0 } else { 100.0 * part as f64 / whole as f64 }
}

/// The p-value of McNemar's exact two-sided test, from the numbers of items that only the first or only the second
/// system gets right.
pub fn mcnemar(only_first: usize, only_second: usize) -> f64 {
    let total = only_first + only_second;
    // The binomial terms are kept as logarithms, since 2 to the minus total underflows past a thousand items.
    let mut log_term = -(total as f64) * std::f64::consts::LN_2;
    let mut tail = log_term.exp();
    for count in 1..=only_first.min(only_second) {
        log_term += ((total + 1 - count) as f64 / count as f64).ln();
        tail += log_term.exp();
    }
    (2.0 * tail).min(1.0)
}

/// A p-value as it is reported: `p = 0.031`, or `p < 0.001`.
pub fn describe_p(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.3}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mcnemar_is_the_two_sided_binomial_tail() {
        assert!((mcnemar(1, 9) - 22.0 / 1024.0).abs() < 1e-12);
        assert_eq!(mcnemar(0, 0), 1.0);
        assert_eq!(mcnemar(5, 5), 1.0);
        assert!((mcnemar(1500, 1400) - 0.066).abs() < 0.002);
    }
}
