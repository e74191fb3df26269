//! Paired tests of whether two systems differ on the same items.

use super::Tally;

const ROUNDS: usize = 10_000;

/// McNemar's exact two-sided test, from the items that only the one or only the other gets right.
pub fn mcnemar(only_first: usize, only_second: usize) -> f64 {
    let total = only_first + only_second;
    // In logarithms, since 2 to the minus total underflows past a thousand items.
    let mut term = -(total as f64) * std::f64::consts::LN_2;
    let mut tail = term.exp();
    for count in 1..=only_first.min(only_second) {
        term += ((total + 1 - count) as f64 / count as f64).ln();
        tail += term.exp();
    }
    (2.0 * tail).min(1.0)
}

/// The two-sided p of a difference in exact F1, by swapping each sentence's two results at random.
pub fn randomised_f1(pairs: impl Iterator<Item = (Tally, Tally)>) -> f64 {
    let (same, differing): (Vec<_>, Vec<_>) = pairs.partition(|(a, b)| a == b);
    let shared: Tally = same.into_iter().map(|(a, _)| a).sum();
    let difference = |swap: &mut dyn FnMut() -> bool| {
        let (a, b) = differing
            .iter()
            .fold((shared, shared), |(a, b), &(x, y)| if swap() { (a + y, b + x) } else { (a + x, b + y) });
        (a.exact_f1() - b.exact_f1()).abs()
    };
    let observed = difference(&mut || false);
    let mut random = fastrand::Rng::with_seed(1);
    let as_large = (0..ROUNDS).filter(|_| difference(&mut || random.bool()) >= observed - 1e-9).count();
    (as_large + 1) as f64 / (ROUNDS + 1) as f64
}

/// `p = 0.031`, or `p < 0.001`.
pub fn describe(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.3}") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::bracket;

    #[test]
    fn mcnemar_is_the_two_sided_binomial_tail() {
        assert!((mcnemar(1, 9) - 22.0 / 1024.0).abs() < 1e-12);
        assert_eq!(mcnemar(0, 0), 1.0);
        assert_eq!(mcnemar(5, 5), 1.0);
        assert!((mcnemar(1500, 1400) - 0.066).abs() < 0.002);
    }

    #[test]
    fn six_wins_out_of_six_have_the_exact_p_of_one_in_32() {
        let lists = |line| bracket::parse(line).unwrap().coordinations.unwrap();
        let gold = lists("x {[a] and [b]}");
        let (right, wrong) = (Tally::of(&gold, &gold), Tally::of(&gold, &lists("{[x a] and [b]}")));
        assert!((randomised_f1([(wrong, right); 6].into_iter()) - 1.0 / 32.0).abs() < 0.006);
        assert_eq!(randomised_f1([(right, right); 6].into_iter()), 1.0);
    }
}
