//! The edit graph of two conjuncts, with "delete, then insert" forbidden.
//!
//! A node is an operation that arrives at a point; an arc is a node and the operation after it.
//! Path counts reach 1e119 at the length limit, so they are floats and only their ratios are used.

use std::sync::LazyLock;

use crate::corpus::MAX_TOKENS;

/// One step of a path that turns the left conjunct into the right one.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Operation {
    /// Passes over a token of the left conjunct.
    Delete,
    /// Passes over a token of the right conjunct.
    Insert,
    /// Aligns a token of the left conjunct with one of the right.
    Substitute,
}

use Operation::{Delete, Insert, Substitute};

impl Operation {
    pub const ALL: [Self; 3] = [Delete, Insert, Substitute];

    pub fn may_precede(self, next: Self) -> bool {
        (self, next) != (Delete, Insert)
    }

    /// The point from which this operation arrives at `point`.
    fn origin(self, point: Point) -> Option<Point> {
        Some(Point {
            left: point.left.checked_sub(usize::from(self != Insert))?,
            right: point.right.checked_sub(usize::from(self != Delete))?,
        })
    }
}

/// A point of the edit graph: how many tokens of each conjunct have been passed.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Point {
    pub left: usize,
    pub right: usize,
}

const ORIGIN: Point = Point { left: 0, right: 0 };
const SIDE: usize = MAX_TOKENS + 1;

/// C(left + right, left), the number of paths to a point.
fn paths(point: Point) -> f64 {
    static PASCAL: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let mut table = vec![1.0; SIDE * SIDE];
        for at in (SIDE..table.len()).filter(|at| at % SIDE > 0) {
            table[at] = table[at - 1] + table[at - SIDE];
        }
        table
    });
    PASCAL[point.left * SIDE + point.right]
}

/// The paths to `point` that end in `operation`.
fn arriving(point: Point, operation: Operation) -> f64 {
    match operation.origin(point) {
        None => 0.0,
        Some(origin) if operation == Insert => paths(origin) - Delete.origin(origin).map_or(0.0, paths),
        Some(origin) => paths(origin),
    }
}

/// The paths over `rest` that start with `operation`. Read backwards, delete and insert swap roles.
fn leaving(rest: Point, operation: Operation) -> f64 {
    let mirrored = Point { left: rest.right, right: rest.left };
    let swapped = match operation {
        Delete => Insert,
        Insert => Delete,
        Substitute => Substitute,
    };
    arriving(mirrored, swapped)
}

/// The share of an edit graph's paths that pass through each node and arc.
pub struct Shares {
    end: Point,
}

impl Shares {
    pub fn new(left: usize, right: usize) -> Self {
        Self { end: Point { left, right } }
    }

    /// Every node that a path passes through.
    pub fn nodes(&self) -> impl Iterator<Item = (Point, Operation)> + '_ {
        let points = (0..=self.end.left).flat_map(|left| (0..=self.end.right).map(move |right| Point { left, right }));
        points
            .flat_map(|point| Operation::ALL.map(|operation| (point, operation)))
            .filter(|&(point, operation)| self.node(point, operation) > 0.0)
    }

    pub fn node(&self, point: Point, operation: Operation) -> f64 {
        if point == self.end {
            return arriving(point, operation) / paths(self.end);
        }
        self.arcs(point, operation).map(|(_, share)| share).sum()
    }

    /// The operations that can follow a node, with their shares.
    pub fn arcs(&self, point: Point, operation: Operation) -> impl Iterator<Item = (Operation, f64)> + use<> {
        let rest = Point { left: self.end.left - point.left, right: self.end.right - point.right };
        let before = arriving(point, operation) / paths(self.end);
        let allowed = Operation::ALL.into_iter().filter(move |&next| operation.may_precede(next));
        allowed.map(move |next| (next, before * leaving(rest, next))).filter(|(_, share)| *share > 0.0)
    }
}

/// The summed feature weights at one point. `nodes` is indexed by operation, and `arcs` also by the next operation.
#[derive(Clone, Copy)]
pub struct PointWeights {
    pub nodes: [f32; 3],
    pub arcs: [[f32; 3]; 3],
}

/// The mean score of the paths from the origin to each point. One pass serves all conjuncts that
/// start at the same two tokens.
pub struct Means {
    columns: usize,
    means: Vec<f32>,
}

impl Means {
    pub fn new(left: usize, right: usize, mut weights: impl FnMut(Point) -> PointWeights) -> Self {
        let columns = right + 1;
        let mut means = Vec::with_capacity((left + 1) * columns);
        // For two rows of points and each operation: the mean score of the paths that leave by it.
        let mut leaving = vec![[0.0_f64; 3]; 2 * columns];
        let slot = |point: Point| point.left % 2 * columns + point.right;
        for point in (0..=left).flat_map(|left| (0..=right).map(move |right| Point { left, right })) {
            if point == ORIGIN {
                means.push(0.0);
                continue;
            }
            let here = weights(point);
            let counts = Operation::ALL.map(|operation| arriving(point, operation));
            let scores = Operation::ALL.map(|operation| {
                operation.origin(point).map_or(0.0, |origin| leaving[slot(origin)][operation as usize])
                    + f64::from(here.nodes[operation as usize])
            });
            // The mean score of the paths that arrive here and go on by `next`, or else end here.
            let mean = |next: Option<Operation>| {
                let mut total = 0.0;
                let mut count = 0.0;
                for operation in Operation::ALL {
                    if next.is_some_and(|next| !operation.may_precede(next)) {
                        continue;
                    }
                    let arc = next.map_or(0.0, |next| here.arcs[operation as usize][next as usize]);
                    total += counts[operation as usize] * (scores[operation as usize] + f64::from(arc));
                    count += counts[operation as usize];
                }
                if count > 0.0 { total / count } else { 0.0 }
            };
            means.push(mean(None) as f32);
            leaving[slot(point)] = Operation::ALL.map(|next| mean(Some(next)));
        }
        Self { columns, means }
    }

    pub fn of(&self, left: usize, right: usize) -> f32 {
        self.means[left * self.columns + right]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn enumerate(end: Point) -> Vec<Vec<(Point, Operation)>> {
        if end == ORIGIN {
            return vec![Vec::new()];
        }
        let mut all = Vec::new();
        for operation in Operation::ALL {
            for mut path in operation.origin(end).map(enumerate).unwrap_or_default() {
                if path.last().is_none_or(|(_, last)| last.may_precede(operation)) {
                    path.push((end, operation));
                    all.push(path);
                }
            }
        }
        all
    }

    #[test]
    fn shares_match_enumerated_paths() {
        assert_eq!(enumerate(Point { left: 2, right: 3 }).len(), 10);
        for (left, right) in (1..=5).flat_map(|left| (1..=5).map(move |right| (left, right))) {
            let (all, shares) = (enumerate(Point { left, right }), Shares::new(left, right));
            type Path = [(Point, Operation)];
            let share =
                |test: &dyn Fn(&Path) -> bool| all.iter().filter(|path| test(path)).count() as f64 / all.len() as f64;
            assert!(all.iter().flatten().all(|node| shares.nodes().any(|known| known == *node)));
            for node @ (point, operation) in shares.nodes() {
                assert!((shares.node(point, operation) - share(&|path| path.contains(&node))).abs() < 1e-12);
                for next in Operation::ALL {
                    let found = shares.arcs(point, operation).find(|arc| arc.0 == next).map_or(0.0, |arc| arc.1);
                    assert!(
                        (found - share(&|path| path.windows(2).any(|two| two[0] == node && two[1].1 == next))).abs()
                            < 1e-12
                    );
                }
            }
        }
    }

    #[test]
    fn the_longest_conjuncts_do_not_overflow() {
        let shares = Shares::new(200, 200);
        let last: f64 =
            Operation::ALL.iter().map(|&operation| shares.node(Point { left: 200, right: 200 }, operation)).sum();
        assert!((last - 1.0).abs() < 1e-9);
        let one_a_left_token = PointWeights { nodes: [1.0, 0.0, 1.0], arcs: [[0.0; 3]; 3] };
        assert!((Means::new(200, 200, |_| one_a_left_token).of(200, 200) - 200.0).abs() < 1e-3);
    }
}
