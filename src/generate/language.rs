//! The sentences of a grammar up to some length, as productions and the lengths that they derive.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::lengths::Lengths;
use crate::chart::{Cancelled, Monitor};
use crate::grammar::{Grammar, SymbolId, Term};
use crate::text;

/// A sentence as terminals.
pub type Shape = Vec<SymbolId>;

/// A symbol of the grammar under its own number, or its *twin*, whose trees all use the chosen rule.
pub type SymbolIndex = usize;

/// A production of the grammar or of a twin, with its symbols as plain numbers.
pub struct FlatProduction {
    pub lhs: SymbolIndex,
    pub rhs: Vec<SymbolIndex>,
    /// The rule of the grammar that it comes from.
    pub rule: usize,
}

/// A grammar cut down to sentences of at most `max_length` tokens, with the lengths that each symbol derives.
pub struct BoundedLanguage {
    pub start: SymbolIndex,
    pub max_length: usize,
    /// The productions that derive something within the length.
    pub productions: Vec<FlatProduction>,
    /// For each symbol, its productions.
    pub by_lhs: Vec<Vec<usize>>,
    /// For each symbol, the lengths that it derives.
    pub lengths: Vec<Lengths>,
    /// For each production, the lengths that it derives.
    pub yields: Vec<Lengths>,
    pub rule_count: usize,
    /// For each symbol, the grammar's terminal, if it is one that can be written on a line.
    terminals: Vec<Option<SymbolId>>,
    /// For each symbol, when it gained which lengths.
    history: Vec<Vec<(usize, Lengths)>>,
}

/// The productions of the twins: one child is a twin in turn, until the rule itself is used.
fn twins(grammar: &Grammar, rule: usize, own: &[FlatProduction]) -> Vec<FlatProduction> {
    let twin = |symbol: SymbolIndex| symbol + grammar.symbol_count();
    let chosen: FxHashSet<usize> = grammar.expansions_of(rule).into_iter().map(|id| id.index()).collect();
    let mut twins = Vec::new();
    for (index, &FlatProduction { lhs, ref rhs, rule }) in own.iter().enumerate() {
        if chosen.contains(&index) {
            twins.push(FlatProduction { lhs: twin(lhs), rhs: rhs.clone(), rule });
            continue;
        }
        let symbols = grammar.productions()[index].rhs.iter().enumerate();
        for (place, _) in symbols.filter(|(_, symbol)| !grammar.is_terminal(**symbol)).take(crate::corpus::MAX_TOKENS) {
            let mut rhs = rhs.clone();
            rhs[place] = twin(rhs[place]);
            twins.push(FlatProduction { lhs: twin(lhs), rhs, rule });
        }
    }
    twins
}

impl BoundedLanguage {
    /// With `rule`, the language has only the sentences with a tree that uses that rule.
    pub fn new(
        grammar: &Grammar,
        rule: Option<usize>,
        max_length: usize,
        monitor: &Monitor,
    ) -> Result<Self, Cancelled> {
        let own = grammar.productions().iter().map(|production| FlatProduction {
            lhs: production.lhs.index(),
            rhs: production.rhs.iter().map(|symbol| symbol.index()).collect(),
            rule: production.rule,
        });
        let mut productions: Vec<FlatProduction> = own.collect();
        if let Some(rule) = rule {
            productions.extend(twins(grammar, rule, &productions));
        }
        let offset = if rule.is_some() { grammar.symbol_count() } else { 0 };
        let symbols = grammar.symbol_count() + offset;
        let mut language = Self {
            start: grammar.start().index() + offset,
            max_length,
            productions,
            by_lhs: vec![Vec::new(); symbols],
            lengths: vec![Lengths::default(); symbols],
            yields: Vec::new(),
            rule_count: grammar.rules().len(),
            terminals: vec![None; symbols],
            history: vec![Vec::new(); symbols],
        };
        // No line can hold a word with a control character.
        let fits_a_line = |term: &Term| !term.as_word().is_some_and(|word| word.contains(text::is_hidden));
        for symbol in grammar.symbols().filter(|&one| grammar.is_terminal(one) && fits_a_line(grammar.term(one))) {
            language.terminals[symbol.index()] = Some(symbol);
            language.gain(symbol.index(), Lengths::only(1), 0);
        }
        language.find_lengths(monitor)?;
        for production in std::mem::take(&mut language.productions) {
            let lengths = language.lengths_of(&production.rhs);
            if !lengths.is_empty() {
                language.by_lhs[production.lhs].push(language.productions.len());
                language.productions.push(production);
                language.yields.push(lengths);
            }
        }
        Ok(language)
    }

    /// Records that `symbol` derives `lengths`, and says whether any of them is new.
    fn gain(&mut self, symbol: SymbolIndex, lengths: Lengths, time: usize) -> bool {
        let new = lengths.without(self.lengths[symbol]);
        if new.is_empty() {
            return false;
        }
        self.lengths[symbol] = self.lengths[symbol].with(new);
        self.history[symbol].push((time, new));
        true
    }

    fn find_lengths(&mut self, monitor: &Monitor) -> Result<(), Cancelled> {
        let mut users = vec![Vec::new(); self.lengths.len()];
        for (index, production) in self.productions.iter().enumerate() {
            for &symbol in &production.rhs {
                users[symbol].push(index);
            }
        }
        let mut queue: VecDeque<usize> = (0..self.productions.len()).collect();
        let mut time = 0;
        let mut is_queued = vec![true; queue.len()];
        while let Some(index) = queue.pop_front() {
            monitor.check()?;
            is_queued[index] = false;
            time += 1;
            let FlatProduction { lhs, ref rhs, .. } = self.productions[index];
            if self.gain(lhs, self.lengths_of(rhs), time) {
                for &user in &users[lhs] {
                    if !is_queued[user] {
                        is_queued[user] = true;
                        queue.push_back(user);
                    }
                }
            }
        }
        Ok(())
    }

    pub fn terminal(&self, symbol: SymbolIndex) -> Option<SymbolId> {
        self.terminals[symbol]
    }

    /// When `symbol` was found to derive `length`. It has a tree whose nodes were all found earlier.
    pub fn found_at(&self, symbol: SymbolIndex, length: usize) -> Option<usize> {
        self.history[symbol].iter().find(|(_, gained)| gained.has(length)).map(|(time, _)| *time)
    }

    pub fn lengths_of(&self, symbols: &[SymbolIndex]) -> Lengths {
        symbols.iter().fold(Lengths::only(0), |sums, &symbol| sums.plus(self.lengths[symbol], self.max_length))
    }

    /// For each place in a row of children with these lengths, and for its end, the lengths of the rest.
    pub fn rests(&self, children: &[Lengths]) -> Vec<Lengths> {
        let mut rests = vec![Lengths::only(0); children.len() + 1];
        for (place, child) in children.iter().enumerate().rev() {
            rests[place] = child.plus(rests[place + 1], self.max_length);
        }
        rests
    }

    pub fn sentence_lengths(&self) -> impl Iterator<Item = usize> + use<> {
        self.lengths[self.start].iter().filter(|&length| length > 0)
    }
}
