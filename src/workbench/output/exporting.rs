//! Exports the listed sentences, as the current view sees them, and writes the corrected corpus.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::guard::WriteTarget;
use crate::chart::Monitor;
use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::dependency::DependencyTree;
use crate::eval::{Status, Treebank};
use crate::export::{CorpusFormat, ErrorReport, Finding, Record, ReportFormat};
use crate::files::write_atomic;
use crate::grammar::Grammar;
use crate::incremental::{self, IncrementalParser, Theorem};
use crate::text::plural;
use crate::workbench::browsing::{ListRequest, ListedRows};
use crate::workbench::jobs::{BlockingRunner, ByAddress};
use crate::workbench::scoring::Basis;
use crate::workbench::sentences::RowNumber;
use crate::workbench::{View, Workbench, short_name};

/// Each bunsetsu with its number, and the head and label that `arcs` gives it: `1 犬と →2P / 2 猫が →3D / 3 走る。`
fn arcs_text(sentence: &Sentence, gold: &Japanese, arcs: impl Iterator<Item = (Option<usize>, ArcLabel)>) -> String {
    let mut parts = Vec::new();
    for (index, (head, label)) in arcs.enumerate() {
        let words = sentence.tokens[gold.bunsetsu[index].span.range()].concat();
        let arc = head.map(|head| format!(" →{}{}", head + 1, label.letter())).unwrap_or_default();
        parts.push(format!("{} {words}{arc}", index + 1));
    }
    parts.join(" / ")
}

/// A sentence's gold and predicted dependencies, and which bunsetsu have the wrong head.
fn arcs_finding(sentence: &Sentence, tree: &DependencyTree, status: Status) -> Option<Finding> {
    let gold = sentence.japanese.as_deref()?;
    let wrong: Vec<String> =
        tree.hits(gold).zip(1..).filter(|(hit, _)| !hit).map(|(_, number)| number.to_string()).collect();
    Some(Finding {
        status,
        cause: if wrong.is_empty() { String::new() } else { format!("wrong head: bunsetsu {}", wrong.join(" and ")) },
        gold: arcs_text(sentence, gold, gold.bunsetsu.iter().map(|bunsetsu| (bunsetsu.head, bunsetsu.label))),
        predicted: arcs_text(sentence, gold, tree.heads.iter().copied().zip(tree.labels.iter().copied())),
    })
}

/// Where a sentence without a parse dies, and the last term that was certain before.
fn words_finding(sentence: &Sentence, grammar: &Grammar, theorem: Theorem) -> Option<Finding> {
    let steps = IncrementalParser::new(grammar, theorem, incremental::DEFAULT_LIMIT).parse(sentence);
    let cause = match steps.iter().position(|step| !step.alive) {
        Some(dead) => format!("impossible prefix: from word {} ('{}')", dead + 1, steps[dead].word),
        None if steps.last()?.complete => return None,
        None => "unfinished sentence".into(),
    };
    let certain = steps.iter().rev().find_map(|step| step.determined.first().cloned());
    Some(Finding { status: Status::Underivable, cause, gold: sentence.text(), predicted: certain.unwrap_or_default() })
}

/// All that an export follows from, as it was when the user asked for it.
struct Export {
    list: ListRequest,
    /// The grammar and the scorer on the typed sentences.
    typed: Basis,
    view: View,
    theorem: Theorem,
    title: String,
    format: ReportFormat,
    path: PathBuf,
}

impl Export {
    /// Works out every result that the list needs, and writes what it then holds.
    fn write(self, monitor: &Monitor) -> Result<String> {
        let runner = BlockingRunner::new(monitor);
        let ListedRows { facts, rows, .. } = ListedRows::new(self.list.gather(&runner));
        runner.check()?;
        ensure!(!rows.is_empty(), "no sentence passes the filter, so there is nothing to export");
        let corpus = &facts.evaluation.as_ref().context("there are no results to export")?.run;
        let typed = self.typed.run_predictions(monitor)?;
        let mut report = ErrorReport::new(self.title, corpus, Vec::new());
        for row in rows {
            let (run, index, status) = match row {
                RowNumber::Corpus(index) => (&**corpus, index, facts.status(index)),
                RowNumber::Typed(index) => (&typed, index, Some(typed.status(index))),
            };
            let sentence = run.treebank.sentence(index);
            let finding = match (self.view, status) {
                (View::Arcs, Some(status)) => {
                    let tree = facts.dependencies.as_ref().and_then(|dependencies| dependencies.trees.get(index));
                    tree.and_then(|tree| arcs_finding(sentence, tree, status))
                }
                (View::Words, Some(Status::Underivable)) => words_finding(sentence, &run.grammar, self.theorem),
                _ => None,
            };
            let mut record = Record::new(run, index, facts.notes.get(&row).cloned().unwrap_or_default());
            if let Some(finding) = finding {
                record = record.with_finding(finding);
            }
            report.records.push(record);
        }
        write_atomic(&self.path, &report.render(self.format)?)?;
        Ok(format!("Exported {} to {}", plural(report.records.len(), "sentence"), self.path.display()))
    }
}

fn write_corpus(treebank: &Treebank, path: &Path) -> Result<String> {
    let format = CorpusFormat::of_path(path);
    let mut text = format.heading();
    let unread_before = |index: usize| treebank.corpus.unread_before(index).map(|lines| format.kept_of(lines));
    for index in 0..treebank.len() {
        text.extend(unread_before(index));
        text += &format.lines(&treebank.corrected(index), true)?;
    }
    text.extend(unread_before(treebank.len()));
    write_atomic(path, text.as_bytes())?;
    let annotated = (0..treebank.len()).filter(|&index| treebank.gold(index).is_some()).count();
    let mut done =
        format!("Wrote {} to {}, {annotated} of them annotated", plural(treebank.len(), "sentence"), path.display());
    if let Some(losses) = format.losses(treebank.sentences(), true).describe() {
        done += &format!("; it lacks the source's {losses}");
    }
    Ok(done)
}

impl Workbench {
    /// Writes the sentences that pass the filter and the search, in the background.
    pub fn export(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(WriteTarget::Export, &path)?;
        let format = ReportFormat::of_path(&path).context("end the name in .html, .md, .csv, .jsonl or .tex")?;
        if let Some(fault) = self.search().fault() {
            bail!("mend the search first: {fault}");
        }
        self.finish_compiling();
        let list = self.list_request().context("the corpus is still being read")?;
        let typed = self.basis_for(self.sentences.typed()).context("mend the grammar's errors first")?;
        let grammar = short_name(&self.draft.file().name);
        let title = format!("{} under {grammar}: {}", self.corpus_name(), self.filter().name());
        let export =
            Export { list, typed, view: self.view, theorem: self.theorem(), title, format, path: path.clone() };
        self.writes.start("exporting", path, move |monitor| export.write(monitor))
    }

    /// The extension of the format that keeps the most of the corpus.
    pub fn fittest_extension(&self) -> &'static str {
        let is_conllu =
            self.treebank().is_some_and(|treebank| treebank.sentences().iter().any(Sentence::is_from_conllu));
        if is_conllu { "conllu" } else { "jsonl" }
    }

    /// What the corpus's files have and a file of this name could not hold, if anything.
    pub fn lost_in(&self, path: &Path) -> Option<String> {
        let inputs = (ByAddress::of(&self.treebank()?.corpus), CorpusFormat::of_path(path));
        self.results.remember(inputs, |(corpus, format)| format.losses(&corpus.sentences, true)).describe()
    }

    /// Writes all sentences with their corrections, in the background.
    pub fn write_corpus(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(WriteTarget::Export, &path)?;
        let treebank = Arc::clone(self.require_treebank()?);
        self.writes.start("writing", path.clone(), move |_| write_corpus(&treebank, &path))
    }

    pub fn is_writing(&self) -> bool {
        self.writes.activities().next().is_some()
    }

    /// Gives up the exports that still wait for their results.
    pub fn cancel_writes(&self) {
        self.writes.cancel();
    }
}
