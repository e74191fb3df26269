//! Random sequences of all that a user and other programs can do, against a simple model of what should result.

use std::collections::BTreeMap;

use super::*;
use crate::chart::Monitor;
use crate::corpus::{Coordination, Span};
use crate::eval::{Correction, Figures, Run, Treebank};
use crate::grammar::Grammar;
use crate::score::{self, Scorer, ScorerOptions};

const FRUITS: [&str; 6] = ["figs", "plums", "pears", "limes", "dates", "nuts"];
const RULES: [&str; 3] = ["CC -> 'plus'", "CC -> 'and' 'also'", "COORD -> CJT CC W CJT"];

/// A sentence of the file. Its two wordings have the same length, and their words lie in other places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
struct Line {
    fruit: usize,
    is_reworded: bool,
}

impl Line {
    fn text(self, has_id: bool) -> String {
        let fruit = FRUITS[self.fruit];
        let id = if has_id { format!("{fruit}\t") } else { String::new() };
        let key = ["and", "plus", "or"][self.fruit % 3];
        let (first, last) = if self.is_reworded { ("", " now") } else { ("now ", "") };
        format!("{id}{first}we sell {{[ripe {fruit}] {key} [green tea]}} in the little shop on the square{last}\n")
    }
}

/// All that undo can bring back.
#[derive(Clone, Debug)]
enum Earlier {
    Grammar(String),
    Note(usize, Option<UserNote>),
    Gold(Line, Option<Correction>),
}

#[derive(Default)]
struct Model {
    has_ids: bool,
    file: Vec<Line>,
    grammar: String,
    notes: BTreeMap<usize, UserNote>,
    gold: BTreeMap<Line, Correction>,
    undo: Vec<Earlier>,
    redo: Vec<Earlier>,
}

fn put<K: Ord, V>(map: &mut BTreeMap<K, V>, key: K, value: Option<V>) -> Option<V> {
    match value {
        Some(value) => map.insert(key, value),
        None => map.remove(&key),
    }
}

impl Model {
    fn swap(&mut self, value: Earlier) -> Earlier {
        match value {
            Earlier::Grammar(text) => Earlier::Grammar(std::mem::replace(&mut self.grammar, text)),
            Earlier::Note(fruit, note) => Earlier::Note(fruit, put(&mut self.notes, fruit, note)),
            Earlier::Gold(line, gold) => Earlier::Gold(line, put(&mut self.gold, line, gold)),
        }
    }

    fn act(&mut self, value: Earlier) {
        let earlier = self.swap(value);
        self.undo.push(earlier);
        self.redo.clear();
    }

    fn corpus_text(&self) -> String {
        self.file.iter().map(|line| line.text(self.has_ids)).collect()
    }
}

struct Trial {
    place: Place,
    open: Option<Open>,
    model: Model,
    random: fastrand::Rng,
    /// A counter that makes each note and each grammar another.
    count: usize,
}

impl Trial {
    fn open(&mut self) -> &mut Open {
        self.open.get_or_insert_with(|| self.place.open())
    }

    fn new_grammar(&mut self) -> String {
        self.count += 1;
        let rule = RULES[self.random.usize(..RULES.len())];
        format!("{}// {}\n", with_rule(crate::grammar::builtin("basic").unwrap(), rule), self.count)
    }

    fn change_corpus_on_disk(&mut self) {
        let file = &mut self.model.file;
        let line =
            Line { fruit: self.random.usize(..FRUITS.len()), is_reworded: self.model.has_ids && self.random.bool() };
        match file.iter().position(|known| known.fruit == line.fruit) {
            None => file.insert(self.random.usize(..=file.len()), line),
            Some(at) if file[at] != line => file[at] = line,
            Some(at) if file.len() > 1 && self.random.bool() => drop(file.remove(at)),
            Some(_) => self.random.shuffle(file),
        }
        let path = self.place.path("work/corpus.txt");
        crate::files::write_atomic(&path, self.model.corpus_text().as_bytes()).unwrap();
        let expected = Corpus::open(path).unwrap();
        self.open().until(|workbench| workbench.treebank().unwrap().corpus.is_read_alike(&expected));
    }

    fn change_grammar_on_disk(&mut self) {
        let text = self.new_grammar();
        self.open();
        crate::files::write_atomic(&self.place.path("work/g.ron"), text.as_bytes()).unwrap();
        self.open().until(|workbench| **workbench.draft.text() == *text);
        // The user's latest work on sentences is still the first thing to be undone.
        let earlier = self.model.swap(Earlier::Grammar(text));
        let place =
            self.model.undo.iter().rposition(|step| matches!(step, Earlier::Grammar(_))).map_or(0, |last| last + 1);
        self.model.undo.insert(place, earlier);
    }

    /// Types into a note's prompt, under which the corpus may change, and closes it with Enter or Esc.
    fn write_note(&mut self, index: usize) {
        self.count += 1;
        let (fruit, text) = (self.model.file[index].fruit, note(&self.count.to_string()));
        let workbench = &mut self.open().0;
        let id = workbench.identify(workbench.at(index));
        let before = workbench.note_at(index).cloned().unwrap_or_default();
        workbench.preview_note(id, note("half"));
        for _ in 0..self.random.u8(..3) {
            self.change_corpus_on_disk();
        }
        let is_kept = self.random.u8(..4) > 0;
        let workbench = &mut self.open().0;
        workbench.preview_note(id, if is_kept { text.clone() } else { before.clone() });
        workbench.finish_note(id, before);
        if is_kept {
            self.model.act(Earlier::Note(fruit, Some(text)));
        }
    }

    fn annotate(&mut self, index: usize) {
        let line = self.model.file[index];
        let key = 5 - usize::from(line.is_reworded);
        let conjuncts = vec![Span::token(key - 1), Span::new(key + 1, key + self.random.usize(2..6))];
        let lists = vec![Coordination::new(Some(Span::token(key)), conjuncts)];
        let correction =
            [Some(Correction::Gold(lists)), Some(Correction::SetAside), None][self.random.usize(..3)].clone();
        let workbench = self.open().0.go_to(index);
        match correction.clone() {
            Some(Correction::Gold(lists)) => workbench.set_gold(lists).unwrap(),
            Some(Correction::SetAside) => workbench.set_aside().unwrap(),
            None => workbench.revert_gold().unwrap(),
        }
        if self.model.gold.get(&line) != correction.as_ref() {
            self.model.act(Earlier::Gold(line, correction));
        }
    }

    fn step(&mut self) {
        let index = self.random.usize(..self.model.file.len());
        match self.random.u8(..16) {
            0 | 1 => {
                let text = self.new_grammar();
                self.open().0.edit_grammar(&text);
                self.model.act(Earlier::Grammar(text));
            }
            2 | 3 => self.write_note(index),
            4..=6 => self.annotate(index),
            7..=9 => {
                let Some(earlier) = self.model.undo.pop() else { return };
                let undone = self.model.swap(earlier);
                self.model.redo.push(undone);
                self.open().0.undo(false);
            }
            10 | 11 => {
                if let Some(undone) = self.model.redo.pop() {
                    let earlier = self.model.swap(undone);
                    self.model.undo.push(earlier);
                }
                self.open().0.redo(false);
            }
            12 | 13 => self.change_corpus_on_disk(),
            14 => self.change_grammar_on_disk(),
            _ => {
                if self.random.bool() {
                    self.open().0.close().unwrap();
                }
                self.open = None;
                self.model.undo.clear();
                self.model.redo.clear();
            }
        }
    }

    fn check(&mut self, scorer: &dyn Scorer, case: &str) {
        self.open().settle();
        let (model, workbench) = (&self.model, &self.open.as_ref().unwrap().0);
        assert_eq!(**workbench.draft.text(), *model.grammar, "{case}");
        let mut treebank = Treebank::new(Corpus::open(self.place.path("work/corpus.txt")).unwrap(), Keys::All);
        for (index, line) in model.file.iter().enumerate() {
            assert_eq!(workbench.note_at(index), model.notes.get(&line.fruit), "{case}");
            treebank.correct(index, model.gold.get(line).cloned());
        }
        assert_eq!(workbench.treebank().unwrap().corrections(), treebank.corrections(), "{case}");
        let notes = model.notes.keys().filter(|&&fruit| model.file.iter().all(|line| line.fruit != fruit));
        let gold = model.gold.keys().filter(|line| !model.file.contains(line));
        assert_eq!(workbench.waiting().len(), notes.count() + gold.count(), "{case}");

        let grammar = Arc::new(Grammar::parse(&model.grammar).0.unwrap());
        let monitor = Monitor::default();
        let fresh = Run::new(Arc::new(treebank), grammar, None, &monitor).unwrap().scored(scorer, &monitor).unwrap();
        let evaluation = workbench.evaluation().finished().unwrap();
        let headline = |figures: Figures| (figures.coverage.count, figures.coverage.total, figures.exact_f1);
        assert_eq!(headline(evaluation.figures), headline(Figures::of(&fresh)), "{case}");
        let errors: Vec<usize> = (0..model.file.len()).filter(|&index| fresh.status(index).is_error()).collect();
        assert_eq!(workbench.list().filtered(&Filter::Errors), errors, "{case}");
    }
}

#[test]
fn whatever_happens_the_work_and_the_figures_are_those_of_the_model() {
    let scorer = score::load("alignment", &ScorerOptions::default()).unwrap();
    for seed in 0..8 {
        let model = Model {
            has_ids: seed % 2 == 0,
            file: (0..4).map(|fruit| Line { fruit, is_reworded: false }).collect(),
            grammar: crate::grammar::builtin("basic").unwrap().to_owned(),
            ..Model::default()
        };
        let place = Place::new();
        fs::write(place.path("work/corpus.txt"), model.corpus_text()).unwrap();
        let mut trial = Trial { place, open: None, model, random: fastrand::Rng::with_seed(seed), count: 0 };
        for step in 0..70 {
            trial.step();
            trial.check(&*scorer, &format!("seed {seed}, step {step}"));
        }
    }
}
