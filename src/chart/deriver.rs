//! Whether a grammar derives the gold of many sentences, and with which productions.
//!
//! The gold cuts a sentence into pieces that are derived apart: each conjunct, each list with its
//! conjuncts as single leaves, and the sentence with its lists as single leaves. To a grammar most
//! words look alike, so nearly every piece has been met before.

use rustc_hash::FxHashMap;

use super::cost::TooCostly;
use super::derivation::walk_any;
use super::gold::try_derive_gold;
use super::recognition::{Recognition, RecognitionFilter};
use crate::corpus::{Coordination, Sentence, Span};
use crate::grammar::{Grammar, NodeId, ProductionId, Role, Term};

/// The number of a *class*: the set of nodes that span one leaf of a piece.
type ClassId = u32;

/// Gives each distinct set of nodes a number.
#[derive(Default)]
struct NodeClasses {
    nodes: Vec<Vec<NodeId>>,
    numbers: FxHashMap<Vec<NodeId>, ClassId>,
}

impl NodeClasses {
    fn intern(&mut self, nodes: &[NodeId]) -> ClassId {
        if let Some(&known) = self.numbers.get(nodes) {
            return known;
        }
        let class = self.nodes.len() as ClassId;
        self.numbers.insert(nodes.to_vec(), class);
        self.nodes.push(nodes.to_vec());
        class
    }
}

/// What the grammar makes of a piece.
struct DerivedPiece {
    /// The goals that derive the piece. It is a leaf of this class in the piece around it.
    class: ClassId,
    /// Enough productions to derive the piece from each of those goals.
    productions: Vec<ProductionId>,
}

/// How the pieces of one kind are derived, and the results for those that have been met.
struct PieceRules {
    /// The nodes that such a piece may be.
    goals: Vec<NodeId>,
    /// The nodes that only smaller pieces may supply.
    supplied: Vec<bool>,
    /// The nodes that can be part of a piece.
    relevant: Vec<bool>,
    /// The class of every token, if the rules for such pieces name no word and no tag.
    any_token: Option<ClassId>,
    /// The result for each string of leaves so far; `None` if no goal derives it.
    known: FxHashMap<Vec<ClassId>, Option<DerivedPiece>>,
}

#[derive(Clone, Copy, PartialEq)]
enum PieceKind {
    Conjunct,
    List,
    Sentence,
}

/// Tests gold trees against one grammar, and remembers the pieces that it has met.
pub struct Deriver<'g> {
    grammar: &'g Grammar,
    /// The rules for each [`PieceKind`], in the order of its variants.
    rules: [PieceRules; 3],
    classes: NodeClasses,
    /// For each token, the largest piece so far that starts there: its end and its class.
    pieces: Vec<Option<(usize, ClassId)>>,
    /// Room for the leaves of one piece.
    leaves: Vec<ClassId>,
    /// Room for the terminals of one token.
    terminals: Vec<NodeId>,
    productions: Vec<ProductionId>,
    /// Whether a piece was too costly, so that its failure proves nothing.
    was_cut: bool,
}

impl<'g> Deriver<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        let binarised = grammar.binarised();
        let mut classes = NodeClasses::default();
        let conjuncts: Vec<NodeId> = grammar.with_role(Role::Conjunct).map(NodeId::from).collect();
        let lists: Vec<NodeId> = binarised.finished_lists().collect();
        let mut rules_for = |goals: Vec<NodeId>, given: &[NodeId]| {
            let mut supplied = vec![false; binarised.len()];
            for node in given.iter().chain(&lists) {
                supplied[node.index()] = true;
            }
            let relevant = binarised.below(&goals, &supplied);
            let is_used = |&symbol: &_| grammar.is_terminal(symbol) && relevant[NodeId::from(symbol).index()];
            let terminals: Vec<_> = grammar.symbols().filter(is_used).collect();
            let is_blind = terminals.iter().all(|&terminal| *grammar.term(terminal) == Term::ANY);
            let any_token =
                is_blind.then(|| classes.intern(&terminals.into_iter().map(NodeId::from).collect::<Vec<_>>()));
            PieceRules { goals, supplied, relevant, any_token, known: FxHashMap::default() }
        };
        let rules = [
            rules_for(conjuncts.clone(), &[]),
            rules_for(lists.clone(), &conjuncts),
            rules_for(vec![binarised.goal()], &[]),
        ];
        Self {
            grammar,
            rules,
            classes,
            pieces: Vec::new(),
            leaves: Vec::new(),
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
        if binarised.has_unpaired_conjuncts() || self.derive_by_pieces(sentence, gold).is_none() {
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

    /// Derives the pieces from the smallest to the whole sentence, and gives `None` as soon as one fails.
    fn derive_by_pieces(&mut self, sentence: &Sentence, gold: &[Coordination]) -> Option<()> {
        self.productions.clear();
        self.pieces.clear();
        self.pieces.resize(sentence.len(), None);
        let mut smallest_first: Vec<&Coordination> = gold.iter().collect();
        smallest_first.sort_by_key(|list| list.extent().len());
        for list in smallest_first {
            for &conjunct in &list.conjuncts {
                self.derive_piece(PieceKind::Conjunct, sentence, conjunct)?;
            }
            self.derive_piece(PieceKind::List, sentence, list.extent())?;
        }
        self.derive_piece(PieceKind::Sentence, sentence, sentence.span())
    }

    /// Fills `leaves` with the classes of the smaller pieces in `span`, and of the tokens outside those.
    fn read_leaves(&mut self, kind: PieceKind, sentence: &Sentence, span: Span) {
        let rules = &self.rules[kind as usize];
        self.leaves.clear();
        let mut token = span.start();
        while token < span.end() {
            if let Some((end, class)) = self.pieces[token] {
                self.leaves.push(class);
                token = end;
                continue;
            }
            let class = rules.any_token.unwrap_or_else(|| {
                let terminals = self.grammar.terminals(sentence, token).map(NodeId::from);
                self.terminals.clear();
                self.terminals.extend(terminals.filter(|node| rules.relevant[node.index()]));
                self.classes.intern(&self.terminals)
            });
            self.leaves.push(class);
            token += 1;
        }
    }

    fn derive_piece(&mut self, kind: PieceKind, sentence: &Sentence, span: Span) -> Option<()> {
        self.read_leaves(kind, sentence, span);
        let rules = &mut self.rules[kind as usize];
        let piece = match rules.known.get(&self.leaves[..]) {
            Some(known) => known.as_ref()?,
            None => {
                let leaf_nodes = |leaf: usize, nodes: &mut Vec<NodeId>| {
                    nodes.extend(&self.classes.nodes[self.leaves[leaf] as usize])
                };
                let filter = RecognitionFilter { blocked: &rules.supplied, ..RecognitionFilter::default() };
                let recognition =
                    Recognition::from_leaves(self.grammar.binarised(), self.leaves.len(), &leaf_nodes, filter);
                self.was_cut |= recognition.is_cut();
                let (goals, productions) = rules.goals_reached(&recognition, kind == PieceKind::List);
                let piece =
                    (!goals.is_empty()).then(|| DerivedPiece { class: self.classes.intern(&goals), productions });
                rules.known.entry(self.leaves.clone()).or_insert(piece).as_ref()?
            }
        };
        self.productions.extend(&piece.productions);
        self.pieces[span.start()] = Some((span.end(), piece.class));
        Some(())
    }
}

impl PieceRules {
    /// The goals that derive a whole piece, and the productions of one derivation of each.
    ///
    /// With `is_list`, a goal is a finished list. That is supplied inside the piece and never built, so the node
    /// under it is looked for.
    fn goals_reached(&self, recognition: &Recognition, is_list: bool) -> (Vec<NodeId>, Vec<ProductionId>) {
        let binarised = recognition.binarised();
        let whole = Span::new(0, recognition.length());
        let mut goals = Vec::new();
        let mut productions = Vec::new();
        for &goal in &self.goals {
            let root = if is_list { binarised.unary_into(goal)[0].child } else { goal };
            let note = |_, _, production: Option<ProductionId>, ()| {
                if let Some(production) = production
                    && !productions.contains(&production)
                {
                    productions.push(production);
                }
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
