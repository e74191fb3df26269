//! Exports the listed sentences, as the current view sees them, and writes the corrected corpus.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::guard::WriteTarget;
use crate::chart::Monitor;
use crate::corpus::{ArcLabel, Japanese, Sentence};
use crate::dependency::DependencyTree;
use crate::eval::{Status, Treebank};
use crate::export::{CorpusFormat, ErrorCounts, ErrorReport, Finding, Provenance, Record, ReportFormat};
use crate::files::write_atomic;
use crate::grammar::Grammar;
use crate::incremental::{self, IncrementalParser, Theorem};
use crate::text::plural;
use crate::workbench::browsing::{ListRequest, ListedRows};
use crate::workbench::jobs::{BlockingRunner, ByAddress, Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;
use crate::workbench::sentences::RowNumber;
use crate::workbench::{View, WaitingWork, Workbench, short_name};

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
    let certain = steps.iter().rev().find_map(|step| step.determined_terms().first().cloned());
    Some(Finding { status: Status::Underivable, cause, gold: sentence.text(), predicted: certain.unwrap_or_default() })
}

/// All that a report follows from, as it was when the user asked for it.
#[derive(Clone, PartialEq)]
struct ReportRequest {
    list: ListRequest,
    /// The grammar and the scorer on the typed sentences.
    typed: Basis,
    view: View,
    theorem: Theorem,
    provenance: Provenance,
}

impl ReportRequest {
    /// Works out every result that the list needs, and hands the report of what it then holds to `take`.
    fn with_report<T>(self, monitor: &Monitor, take: impl FnOnce(&ErrorReport) -> Result<T>) -> Result<T> {
        let runner = BlockingRunner::new(monitor);
        let ListedRows { facts, rows, .. } = ListedRows::new(self.list.gather(&runner));
        runner.check()?;
        let corpus = &facts.evaluation.as_ref().context("there are no results to export")?.run;
        let typed = self.typed.run_predictions(monitor)?;
        let mut report = ErrorReport::new(self.provenance, corpus, Vec::new());
        for row in rows {
            monitor.check()?;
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
        take(&report)
    }
}

/// As a job, a request gives the counts that its export would have.
impl Job for ReportRequest {
    type Output = ErrorCounts;

    fn run(&self, context: &JobContext<ErrorCounts>) -> Result<ErrorCounts> {
        self.clone().with_report(context.monitor, |report| Ok(ErrorCounts::of(&report.records)))
    }

    fn activity(&self) -> &'static str {
        "counting"
    }
}

fn write_report(report: &ErrorReport, format: ReportFormat, path: &Path) -> Result<String> {
    ensure!(!report.records.is_empty(), "no sentence passes the filter, so there is nothing to export");
    write_atomic(path, &report.render(format)?)?;
    Ok(format!("Exported {} to {}", plural(report.records.len(), "sentence"), path.display()))
}

/// `waiting` is the number of the user's annotations that apply to no sentence at present.
fn write_corpus(treebank: &Treebank, waiting: usize, path: &Path) -> Result<String> {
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
    if waiting > 0 {
        done += &format!("; it lacks {} whose words have changed", plural(waiting, "annotation"));
    }
    Ok(done)
}

impl Workbench {
    /// Writes the sentences that pass the filter and the search, in the background.
    pub fn export(&mut self, path: PathBuf) -> Result<()> {
        self.guard().check(WriteTarget::Export, &path)?;
        let format = ReportFormat::of_path(&path).context("end the name in .html, .md, .csv, .jsonl or .tex")?;
        self.finish_compiling();
        let request = self.report_request()?;
        self.writes.start("exporting", path.clone(), move |monitor| {
            request.with_report(monitor, |report| write_report(report, format, &path))
        })
    }

    fn report_request(&self) -> Result<ReportRequest> {
        if let Some(fault) = self.search().fault() {
            bail!("mend the search first: {fault}");
        }
        let list = self.list_request().context("the corpus is still being read")?;
        let typed = self.basis_for(self.sentences.typed()).context("mend the grammar's errors first")?;
        Ok(ReportRequest { list, typed, view: self.view, theorem: self.theorem(), provenance: self.provenance() })
    }

    /// What the listed sentences and their figures are of.
    pub fn provenance(&self) -> Provenance {
        let scorer = if self.has_roles() { &self.scorers.current().name } else { Provenance::NONE };
        let corpus = match self.treebank() {
            Some(treebank) => Provenance::corpus_name(self.corpus_name(), treebank),
            None => self.corpus_name(),
        };
        Provenance {
            corpus,
            grammar: Provenance::grammar_name(&short_name(&self.draft.file().name), self.draft.is_modified()),
            scorer: short_name(scorer),
            keys: self.keys().name(),
            search: self.search().text.clone(),
            filter: self.filter().name().to_owned(),
        }
    }

    /// The counts of the listed sentences' errors, once they are known.
    pub fn error_counts(&self) -> Result<Option<Arc<ErrorCounts>>> {
        // The counts wait for the evaluation on the screen, and do not run one of their own beside it.
        let is_scored = self.evaluation().finished().is_some();
        Ok(self.results.ask_when(is_scored, self.report_request()?).finished())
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
        let waiting = self.waiting().iter().filter(|work| matches!(work, WaitingWork::Judgement(..))).count();
        self.writes.start("writing", path.clone(), move |_| write_corpus(&treebank, waiting, &path))
    }

    pub fn is_writing(&self) -> bool {
        self.writes.activities().next().is_some()
    }

    /// Gives up the exports that still wait for their results.
    pub fn cancel_writes(&self) {
        self.writes.cancel();
    }
}
