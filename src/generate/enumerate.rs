//! All shapes of one length, or enough of them.
//!
//! Each set stops growing at a cap. A set that is built from a capped one reaches the cap too, so
//! one that is below it is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::language::{Language, Shape, Symbol};
use super::lengths::Lengths;
use crate::chart::{Cancelled, Monitor};

type Shapes = BTreeSet<Shape>;

pub struct Enumerator<'a> {
    language: &'a Language,
    cap: usize,
    monitor: &'a Monitor,
    known: FxHashMap<(Symbol, usize), Rc<Shapes>>,
}

impl<'a> Enumerator<'a> {
    pub fn new(language: &'a Language, cap: usize, monitor: &'a Monitor) -> Self {
        Self { language, cap, monitor, known: FxHashMap::default() }
    }

    /// `symbol` must derive `length`.
    pub fn shapes(&mut self, symbol: Symbol, length: usize) -> Result<Rc<Shapes>, Cancelled> {
        if let Some(known) = self.known.get(&(symbol, length)) {
            return Ok(Rc::clone(known));
        }
        let (language, mut shapes) = (self.language, Shapes::from_iter((length == 0).then(Shape::new)));
        // A child that takes all the tokens is visited here, so recursion is only to shorter ones.
        let (mut open, mut reached) = (vec![symbol], FxHashSet::from_iter([symbol]));
        while let Some(next) = open.pop().filter(|_| length > 0 && shapes.len() < self.cap) {
            shapes.extend(language.terminal(next).map(|terminal| vec![terminal]));
            for &index in language.by_lhs[next].iter().filter(|&&index| language.yields[index].has(length)) {
                let rhs = &language.productions[index].rhs;
                let solid = rhs.iter().filter(|&&child| !language.lengths[child].has(0)).count();
                let can_take_all = |child: &&Symbol| {
                    language.lengths[**child].has(length) && solid == usize::from(!language.lengths[**child].has(0))
                };
                open.extend(rhs.iter().filter(can_take_all).filter(|&&child| reached.insert(child)));
                if shapes.len() < self.cap {
                    shapes.append(&mut self.shared_out(rhs, length)?);
                }
            }
        }
        let shapes = Rc::new(shapes);
        self.known.insert((symbol, length), Rc::clone(&shapes));
        Ok(shapes)
    }

    /// The shapes of a row of children, none of which takes all the tokens.
    fn shared_out(&mut self, children: &[Symbol], length: usize) -> Result<Shapes, Cancelled> {
        let allowed: Vec<Lengths> =
            children.iter().map(|&child| self.language.lengths[child].without(Lengths::only(length))).collect();
        let rests = self.language.rests(&allowed);
        let mut starts = BTreeMap::from([(0, Shapes::from([Shape::new()]))]);
        for (place, &child) in children.iter().enumerate() {
            for (used, lefts) in std::mem::take(&mut starts) {
                let fits = |own: &usize| used + own <= length && rests[place + 1].has(length - used - own);
                for own in allowed[place].iter().filter(fits) {
                    self.monitor.check()?;
                    let longer = starts.entry(used + own).or_default();
                    if longer.len() < self.cap {
                        let rights = self.shapes(child, own)?;
                        let joined =
                            lefts.iter().flat_map(|left| rights.iter().map(move |right| [&left[..], right].concat()));
                        longer.extend(joined.take(self.cap));
                    }
                }
            }
        }
        Ok(starts.remove(&length).unwrap_or_default())
    }
}
