//! All shapes of one length, or enough of them.
//!
//! Each set stops growing at a cap. A set that is built from a capped one reaches the cap too, so
//! one that is below it is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::language::{BoundedLanguage, Shape, SymbolIndex};
use super::lengths::Lengths;
use crate::chart::{Cancelled, Monitor};

type Shapes = BTreeSet<Shape>;

/// Lists the shapes of a symbol and a length, and remembers each list. A list stops growing once it has `cap` shapes.
pub struct Enumerator<'a> {
    language: &'a BoundedLanguage,
    cap: usize,
    monitor: &'a Monitor,
    known: FxHashMap<(SymbolIndex, usize), Rc<Shapes>>,
}

impl<'a> Enumerator<'a> {
    pub fn new(language: &'a BoundedLanguage, cap: usize, monitor: &'a Monitor) -> Self {
        Self { language, cap, monitor, known: FxHashMap::default() }
    }

    /// The shapes of `length` tokens that `symbol` derives. It must derive some.
    pub fn shapes(&mut self, symbol: SymbolIndex, length: usize) -> Result<Rc<Shapes>, Cancelled> {
        if let Some(known) = self.known.get(&(symbol, length)) {
            return Ok(Rc::clone(known));
        }
        let shapes = if length == 0 { Shapes::from([Shape::new()]) } else { self.non_empty_shapes(symbol, length)? };
        let shapes = Rc::new(shapes);
        self.known.insert((symbol, length), Rc::clone(&shapes));
        Ok(shapes)
    }

    fn non_empty_shapes(&mut self, symbol: SymbolIndex, length: usize) -> Result<Shapes, Cancelled> {
        let language = self.language;
        let needs_tokens = |child: SymbolIndex| !language.lengths[child].has(0);
        let mut shapes = Shapes::new();
        // A child that takes all the tokens is visited here, so recursion is only to shorter ones.
        let mut open = vec![symbol];
        let mut reached = FxHashSet::from_iter([symbol]);
        while shapes.len() < self.cap
            && let Some(next) = open.pop()
        {
            if let Some(terminal) = language.terminal(next) {
                shapes.insert(vec![terminal]);
            }
            for &index in language.by_lhs[next].iter().filter(|&&index| language.yields[index].has(length)) {
                let rhs = &language.productions[index].rhs;
                let needing_tokens = rhs.iter().filter(|&&child| needs_tokens(child)).count();
                for &child in rhs {
                    let others_can_be_empty = needing_tokens == usize::from(needs_tokens(child));
                    if others_can_be_empty && language.lengths[child].has(length) && reached.insert(child) {
                        open.push(child);
                    }
                }
                if shapes.len() < self.cap {
                    shapes.append(&mut self.shared_out(rhs, length)?);
                }
            }
        }
        Ok(shapes)
    }

    /// The shapes of a row of children, none of which takes all the tokens.
    fn shared_out(&mut self, children: &[SymbolIndex], length: usize) -> Result<Shapes, Cancelled> {
        let allowed: Vec<Lengths> =
            children.iter().map(|&child| self.language.lengths[child].without(Lengths::only(length))).collect();
        let rests = self.language.rests(&allowed);
        // The shapes of the children so far, by the number of tokens that they use.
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
