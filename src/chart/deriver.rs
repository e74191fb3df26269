//! Whether a grammar derives the gold of many sentences, and with which productions.
//!
//! The gold cuts a sentence into pieces that are derived apart: each conjunct, each list with its
//! conjuncts as single leaves, and the sentence with its lists as single leaves. To a grammar most
//! words look alike, so nearly every piece has been met before.

use rustc_hash::FxHashMap;

use super::cost::TooCostly;
use super::derivation::walk_any;
use super::gold::try_derive_gold;
use super::recognition::{Filter, Recognition};
use crate::corpus::{Coordination, Sentence, Span};
use crate::grammar::{Grammar, NodeId, ProductionId, Role};

/// A set of nodes that span one place of a piece, by its number.
type Class = u32;

#[derive(Default)]
struct Classes {
    nodes: Vec<Vec<NodeId>>,
    numbers: FxHashMap<Vec<NodeId>, Class>,
}

impl Classes {
    fn of(&mut self, nodes: &[NodeId]) -> Class {
        self.numbers.get(nodes).copied().unwrap_or_else(|| {
            self.numbers.insert(nodes.to_vec(), self.nodes.len() as Class);
            self.nodes.push(nodes.to_vec());
            self.nodes.len() as Class - 1
        })
    }
}

/// What a piece can be, and productions enough to make it each of that.
type Outcome = (Class, Vec<ProductionId>);

/// Pieces of one sort.
struct Sort {
    goals: Vec<NodeId>,
    /// The nodes that only smaller pieces may supply.
    supplied: Vec<bool>,
    /// The nodes that can be part of a piece.
    relevant: Vec<bool>,
    /// The class of every token, if the rules for such pieces name no word and no tag.
    any_token: Option<Class>,
    known: FxHashMap<Vec<Class>, Option<Outcome>>,
}

const CONJUNCT: usize = 0;
const LIST: usize = 1;
const SENTENCE: usize = 2;

pub struct Deriver<'g> {
    grammar: &'g Grammar,
    sorts: [Sort; 3],
    classes: Classes,
    /// For each token, the largest piece so far that starts there: its end and its class.
    pieces: Vec<Option<(usize, Class)>>,
    places: Vec<Class>,
    /// Room for the terminals of one token.
    terminals: Vec<NodeId>,
    productions: Vec<ProductionId>,
    /// Whether a piece was too costly, so that its failure proves nothing.
    was_cut: bool,
}

impl<'g> Deriver<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        let (binarised, mut classes) = (grammar.binarised(), Classes::default());
        let conjuncts: Vec<NodeId> = grammar.with_role(Role::Conjunct).map(NodeId::from).collect();
        let lists: Vec<NodeId> = binarised.finished_lists().collect();
        let mut sort = |goals: Vec<NodeId>, given: &[NodeId]| {
            let mut supplied = vec![false; binarised.len()];
            given.iter().chain(&lists).for_each(|node| supplied[node.index()] = true);
            let relevant = binarised.below(&goals, &supplied);
            let is_used = |&symbol: &_| grammar.is_terminal(symbol) && relevant[NodeId::from(symbol).index()];
            let terminals: Vec<_> = grammar.symbols().filter(is_used).collect();
            let is_blind = terminals.iter().all(|&terminal| *grammar.term(terminal) == crate::grammar::Term::ANY);
            let any_token = is_blind.then(|| classes.of(&terminals.into_iter().map(NodeId::from).collect::<Vec<_>>()));
            Sort { goals, supplied, relevant, any_token, known: FxHashMap::default() }
        };
        let sorts = [sort(conjuncts.clone(), &[]), sort(lists.clone(), &conjuncts), sort(vec![binarised.goal()], &[])];
        Self {
            grammar,
            sorts,
            classes,
            pieces: Vec::new(),
            places: Vec::new(),
            terminals: Vec::new(),
            productions: Vec::new(),
            was_cut: false,
        }
    }

    /// Productions that are enough to derive exactly the lists of `gold`, if any are.
    pub fn derive(&mut self, sentence: &Sentence, gold: &[Coordination]) -> Result<Option<&[ProductionId]>, TooCostly> {
        let binarised = self.grammar.binarised();
        if self.grammar.forbidden(sentence, gold).is_some() {
            return Ok(None);
        }
        if binarised.has_unpaired_conjuncts() || self.by_pieces(sentence, gold).is_none() {
            if binarised.has_tight_lists() && !self.was_cut {
                return Ok(None);
            }
            let Some(derivation) = try_derive_gold(self.grammar, sentence, gold)? else { return Ok(None) };
            self.productions = derivation.productions().collect();
        }
        self.productions.sort_unstable();
        self.productions.dedup();
        Ok(Some(&self.productions))
    }

    fn by_pieces(&mut self, sentence: &Sentence, gold: &[Coordination]) -> Option<()> {
        self.productions.clear();
        self.pieces.clear();
        self.pieces.resize(sentence.len(), None);
        let mut smallest_first: Vec<&Coordination> = gold.iter().collect();
        smallest_first.sort_by_key(|list| list.extent().len());
        for list in smallest_first {
            list.conjuncts.iter().try_for_each(|&conjunct| self.piece(CONJUNCT, sentence, conjunct))?;
            self.piece(LIST, sentence, list.extent())?;
        }
        self.piece(SENTENCE, sentence, sentence.span())
    }

    fn piece(&mut self, kind: usize, sentence: &Sentence, span: Span) -> Option<()> {
        let (grammar, classes, places, mut token) = (self.grammar, &mut self.classes, &mut self.places, span.start());
        let sort = &mut self.sorts[kind];
        places.clear();
        while token < span.end() {
            let mut of_token = || {
                let terminals = grammar.terminals(sentence, token).map(NodeId::from);
                self.terminals.clear();
                self.terminals.extend(terminals.filter(|node| sort.relevant[node.index()]));
                classes.of(&self.terminals)
            };
            let (end, class) =
                self.pieces[token].unwrap_or_else(|| (token + 1, sort.any_token.unwrap_or_else(&mut of_token)));
            places.push(class);
            token = end;
        }
        let (class, productions) = match sort.known.get(&places[..]) {
            Some(known) => known.as_ref()?,
            None => {
                let leaves =
                    |place: usize, nodes: &mut Vec<NodeId>| nodes.extend(&classes.nodes[places[place] as usize]);
                let filter = Filter { blocked: &sort.supplied, ..Filter::default() };
                let recognition = Recognition::of_leaves(grammar.binarised(), places.len(), &leaves, filter);
                self.was_cut |= recognition.is_cut();
                let (goals, productions) = sort.goals_reached(&recognition, kind == LIST);
                let outcome = (!goals.is_empty()).then(|| (classes.of(&goals), productions));
                sort.known.entry(places.clone()).or_insert(outcome).as_ref()?
            }
        };
        self.productions.extend(productions);
        self.pieces[span.start()] = Some((span.end(), *class));
        Some(())
    }
}

impl Sort {
    /// With `is_list`, a goal is a finished list, which is supplied inside the piece and so not built.
    fn goals_reached(&self, recognition: &Recognition, is_list: bool) -> (Vec<NodeId>, Vec<ProductionId>) {
        let (binarised, whole) = (recognition.binarised(), Span::new(0, recognition.length()));
        let (mut goals, mut productions) = (Vec::new(), Vec::new());
        for &goal in &self.goals {
            let root = if is_list { binarised.unary_into(goal)[0].child } else { goal };
            let note = |_, _, production: Option<ProductionId>, ()| {
                productions.extend(production.filter(|production| !productions.contains(production)));
            };
            if recognition.spot(root, whole).is_some()
                && walk_any(recognition, root, &self.supplied, (), note).is_some()
            {
                goals.push(goal);
            }
        }
        (goals, productions)
    }
}
