//! Exports the listed sentences, as the current view sees them.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::corpora::Row;
use super::desk::Desk;
use super::filter::Filter;
use super::list::{Facts, List};
use super::scene::{Scene, View};
use super::slot::Slot;
use crate::corpus::{ArcLabel, Sentence};
use crate::dependency::Tree;
use crate::eval::{Run, Status};
use crate::export::{Annotation, CorpusFormat, Finding, Format, Record, Report};
use crate::grammar::Grammar;
use crate::incremental::{self, Parser, Theorem};

/// Each bunsetsu with its number, head and label: `1 犬と →2P  2 猫が →3D  3 走る。`
fn arcs_finding(sentence: &Sentence, tree: &Tree, status: Status) -> Option<Finding> {
    let gold = sentence.japanese.as_deref()?;
    let text = |arcs: Vec<(Option<usize>, ArcLabel)>| {
        let one = |(index, (head, label)): (usize, (Option<usize>, ArcLabel))| {
            let arc = head.map(|head| format!(" →{}{}", head + 1, label.letter())).unwrap_or_default();
            format!("{} {}{arc}", index + 1, sentence.tokens[gold.bunsetsu[index].span.range()].concat())
        };
        arcs.into_iter().enumerate().map(one).collect::<Vec<_>>().join(" / ")
    };
    let wrong: Vec<String> =
        tree.hits(gold).zip(1..).filter(|(hit, _)| !hit).map(|(_, number)| number.to_string()).collect();
    Some(Finding {
        status,
        cause: if wrong.is_empty() { String::new() } else { format!("wrong head: bunsetsu {}", wrong.join(" and ")) },
        gold: text(gold.bunsetsu.iter().map(|bunsetsu| (bunsetsu.head, bunsetsu.label)).collect()),
        predicted: text(tree.heads.iter().copied().zip(tree.labels.iter().copied()).collect()),
    })
}

/// Where a sentence without a parse dies, and the last term that was certain before.
fn words_finding(sentence: &Sentence, grammar: &Grammar, theorem: Theorem) -> Option<Finding> {
    let steps = Parser::new(grammar, theorem, incremental::DEFAULT_LIMIT).parse(sentence);
    let cause = match steps.iter().position(|step| !step.alive) {
        Some(dead) => format!("impossible prefix: from word {} ('{}')", dead + 1, steps[dead].word),
        None if steps.last()?.complete => return None,
        None => "unfinished sentence".into(),
    };
    let certain = steps.iter().rev().find_map(|step| step.determined.first().cloned());
    Some(Finding { status: Status::Underivable, cause, gold: sentence.text(), predicted: certain.unwrap_or_default() })
}

#[derive(Default)]
pub struct Exporting {
    report: Slot<String>,
    corpus: Slot<String>,
}

impl Exporting {
    pub(super) fn refresh(&mut self, desk: &Desk) {
        self.report.receive(desk).into_iter().chain(self.corpus.receive(desk)).for_each(|done| desk.say(done));
    }

    /// Writes all sentences with their corrections, in the background.
    pub(super) fn write_corpus(&mut self, path: PathBuf, scene: Scene) -> Result<()> {
        let (treebank, format) =
            (scene.corpora.treebank.clone().context("the corpus is still being read")?, CorpusFormat::of_path(&path));
        self.corpus.compute(scene.desk, "writing", move |_| {
            let lines: String = (0..treebank.len())
                .map(|index| format.line(&treebank.corrected(index), true))
                .collect::<Result<_>>()?;
            crate::files::write_atomic(&path, (format.heading() + &lines).as_bytes())?;
            let annotated = (0..treebank.len()).filter(|&index| treebank.gold(index).is_some()).count();
            Ok(format!(
                "Wrote {} to {}, {annotated} of them annotated",
                crate::text::plural(treebank.len(), "sentence"),
                path.display()
            ))
        });
        Ok(())
    }

    /// Writes the sentences that pass the filter and the search, in the background.
    pub(super) fn start(&mut self, path: PathBuf, list: &List, facts: Facts, theorem: Theorem) -> Result<()> {
        let Facts { scene, evaluation, notes, arcs } = facts;
        let format = Format::of_path(&path).context("end the name in .html, .md, .csv, .jsonl or .tex")?;
        let run = evaluation.run.clone().context("there are no results to export yet")?;
        let described = |row| (row, notes.of(row).cloned().unwrap_or_default(), facts.status(row));
        let rows: Vec<(Row, Annotation, Option<Status>)> =
            list.passing(None, facts).0.into_iter().map(described).collect();
        ensure!(!rows.is_empty(), "no sentence passes the filter, so there is nothing to export");
        ensure!(
            scene.view == View::Arcs || run.is_scored() || list.filter == Filter::Underivable,
            "the corpus is still being scored; export when that is done"
        );
        let grammar = super::short_name(&scene.draft.file.name);
        let title = format!("{} under {grammar}: {}", scene.corpora.name(), list.filter.name());
        let own = evaluation.locate(Row::Own(0)).map(|(own, _)| Arc::clone(own));
        let (view, trees, scorer) = (scene.view, Arc::clone(&arcs.trees), scene.scorer());
        self.report.compute(scene.desk, "exporting", move |watch| {
            let run = if view == View::Arcs {
                Run::clone(&run)
            } else {
                Run::clone(&run).scored(&*scorer.for_grammar(&run.grammar)?, watch)?
            };
            let mut report = Report::new(title, &run, Vec::new());
            for (row, annotation, status) in rows {
                let (run, index) = match row {
                    Row::Corpus(index) => (&run, index),
                    Row::Own(index) => (
                        own.as_deref()
                            .filter(|own| index < own.verdicts.len())
                            .context("your own sentences are still being parsed")?,
                        index,
                    ),
                };
                let sentence = run.treebank.sentence(index);
                let finding = match (view, status) {
                    (View::Arcs, Some(status)) => {
                        trees.get(index).and_then(|tree| arcs_finding(sentence, tree, status))
                    }
                    (View::Words, Some(Status::Underivable)) => words_finding(sentence, &run.grammar, theorem),
                    _ => None,
                };
                let record = Record::new(run, index, annotation);
                report.records.push(if let Some(finding) = finding { record.with_finding(finding) } else { record });
            }
            crate::files::write_atomic(&path, &report.render(format)?)?;
            Ok(format!("Exported {} to {}", crate::text::plural(report.records.len(), "sentence"), path.display()))
        });
        Ok(())
    }
}
