//! `conjunct suggest --preferences`

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::args::Args;
use super::check::{CHECK_COLUMNS, CheckRun, figures_json};
use super::report::Report;
use crate::cli::options::{self, CommonOptions};
use crate::cli::output::{self, row};
use crate::eval::{Figures, Run, Status};
use crate::grammar::GrammarFile;
use crate::score::Scorer;
use crate::suggest::preferences::{self, Proposal, TreeLists, Trial};
use crate::text::plural;

const NONE_RELIABLE: &str = "No preference gains reliably on this corpus.";

/// Proposes preferences for a scored run, and either lists them or writes the best into the grammar.
struct PreferenceSuggester<'a> {
    run: Run,
    lists: TreeLists,
    scorer: &'a dyn Scorer,
    check: Option<CheckRun>,
    is_json: bool,
}

fn proposal_json(proposal: &Proposal, trial: Option<&Trial>, run: &Run) -> Value {
    json!({
        "preference": proposal.preference.to_string(),
        "pattern": proposal.preference.pattern.to_string(),
        "weight": proposal.preference.weight.to_string().parse::<f64>().ok(),
        "mended": trial.map(|trial| options::sentence_ids(&run.treebank, &trial.mended)),
        "broken": trial.map(|trial| options::sentence_ids(&run.treebank, &trial.broken)),
        "f1_change": trial.map(|trial| trial.f1_change),
    })
}

impl PreferenceSuggester<'_> {
    fn list(&self, args: &Args, only: Option<usize>, report: &mut Report) -> Result<()> {
        let Self { run, lists, scorer, .. } = self;
        let found = output::with_progress("searching", |monitor| match only {
            Some(index) => preferences::for_sentence(lists, *scorer, &run.treebank, index, args.limit, monitor),
            None => preferences::for_corpus(lists, args.limit, monitor),
        })?;
        let mut heads = row!["preference"];
        if !args.quick {
            heads.extend(row!["mends", "breaks", "exact F1"]);
        }
        if self.check.is_some() {
            heads.extend(CHECK_COLUMNS.map(String::from));
        }
        let mut rows = vec![heads];
        let mut entries = Vec::new();
        for proposal in &found {
            let trial = if args.quick {
                None
            } else {
                Some(output::with_progress("trying", |monitor| Trial::of(run, &proposal.grammar, *scorer, monitor))?)
            };
            let mut entry = proposal_json(proposal, trial.as_ref(), run);
            entry["score"] = proposal.score.into();
            entry["partial"] = proposal.is_partial.into();
            let mut row = row![proposal.preference];
            if let Some(trial) = &trial {
                row.extend(row![trial.mended.len(), trial.broken.len(), format!("{:+.2}", trial.f1_change)]);
            }
            if let Some(check) = &self.check {
                let effect = check.effect(&proposal.grammar)?;
                row.extend(effect.cells);
                entry["check"] = effect.json;
            }
            rows.push(row);
            entries.push(entry);
        }
        if found.iter().any(|proposal| proposal.is_partial) {
            output::note("no one pattern turns the whole sentence; each of these mends some of its mistakes");
        }
        let order = preferences::order(only.is_some());
        if self.is_json {
            report.json(json!({"suggestions": entries, "ordered_by": order}))?;
        } else if !found.is_empty() {
            report.out.table("l", &rows)?;
            report.out.line(format!("Ordered by {order}, and not by the sentences that each mends."))?;
        } else if only.is_some() {
            report.out.line("No one pattern of those tried turns this sentence.")?;
        } else {
            report.out.line(NONE_RELIABLE)?;
        }
        Ok(())
    }

    /// Adds up to `count` preferences to `file`, and writes it to `path`.
    fn apply(&self, mut file: GrammarFile, count: usize, path: &Path, report: &mut Report) -> Result<()> {
        let fitted = output::with_progress("fitting", |monitor| preferences::jointly(&self.lists, count, monitor))?;
        let before = Figures::of(&self.run);
        let mut text = file.text.clone();
        let mut run = self.run.clone();
        let mut applied = Vec::new();
        let f1 = |run: &Run| format!("{:.2}", run.exact_f1().unwrap_or_default());
        let mut rows = vec![row!["preference", "mends", "breaks", "exact F1"], row![file.name, "", "", f1(&run)]];
        for preference in fitted {
            let proposal = Proposal::new(&run.grammar, preference, 0.0);
            let after = output::with_progress("trying", |monitor| {
                run.with_grammar(Arc::clone(&proposal.grammar), self.scorer, monitor)
            })?;
            let trial = Trial::between(&run, &after);
            run = after;
            let remark = format!("mended {}, broke {}", trial.mended.len(), trial.broken.len());
            text = proposal.written_into(&text, Some(&remark))?;
            rows.push(row![proposal.preference, trial.mended.len(), trial.broken.len(), f1(&run)]);
            let mut entry = proposal_json(&proposal, Some(&trial), &run);
            entry["exact_f1"] = run.exact_f1().into();
            applied.push(entry);
        }
        if let Some(remark) = file.write(path, &text)? {
            output::note(&remark);
        }

        let after = Figures::of(&run);
        let outcome = self.check.as_ref().map(|check| check.outcome(&run.grammar, after.since(before))).transpose()?;
        if self.is_json {
            return report.json(json!({
                "before": figures_json(before),
                "after": figures_json(after),
                "applied": applied,
                "check": outcome.map(|outcome| outcome.json),
                "output": path,
            }));
        }
        report.out.table("l", &rows)?;
        if applied.len() < count {
            report.out.line(if applied.is_empty() { NONE_RELIABLE } else { "No further one gains reliably." })?;
        }
        if let Some(outcome) = outcome {
            report.out.line(outcome.line)?;
        }
        Ok(report.out.line(format!("Wrote {} with {}", path.display(), plural(applied.len(), "new preference")))?)
    }
}

pub fn run(
    args: &Args,
    run: Run,
    file: GrammarFile,
    check: Option<CheckRun>,
    common: &CommonOptions,
    report: &mut Report,
) -> Result<()> {
    ensure!(run.grammar.has_roles(), "{} has no roles, and so no conjuncts for a preference to weigh", file.name);
    let scorer = common.scorer_for(&run)?;
    let run = options::score_run(run, &*scorer)?;
    ensure!(run.exact_f1().is_some(), "the corpus has no gold coordination to fit preferences to");
    let only = args.id.as_deref().map(|id| options::find_sentence(&run.treebank, id)).transpose()?;
    if let Some(status) = only.map(|only| run.status(only)) {
        ensure!(
            status == Status::MisParsed,
            "that sentence is {}, and a preference mends only a mis-parse",
            status.name()
        );
    }
    let lists = output::with_progress("listing trees", |monitor| TreeLists::new(&run, &*scorer, monitor))?;
    let suggester = PreferenceSuggester { run, lists, scorer: &*scorer, check, is_json: common.json };
    match args.apply.zip(args.output.as_deref()) {
        Some((count, path)) => suggester.apply(file, count, path, report),
        None => suggester.list(args, only, report),
    }
}
