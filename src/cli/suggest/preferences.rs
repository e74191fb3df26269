//! `conjunct suggest --preferences`

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::Args;
use super::check::{Check, as_json};
use crate::cli::options::{self, CommonOptions};
use crate::cli::output::{self, Printer, row};
use crate::eval::{Figures, Run, Status};
use crate::grammar::GrammarFile;
use crate::score::Scorer;
use crate::suggest::preferences::{self, Lists, Proposal, Trial};
use crate::text::plural;

const NONE_RELIABLE: &str = "No preference gains reliably on this corpus.";

struct Task<'a> {
    run: Run,
    lists: Lists,
    scorer: &'a dyn Scorer,
    check: Option<Check>,
    is_json: bool,
}

fn entry(proposal: &Proposal, trial: Option<&Trial>, run: &Run) -> Value {
    json!({
        "preference": proposal.preference.to_string(),
        "pattern": proposal.preference.pattern.to_string(),
        "weight": proposal.preference.weight.to_string().parse::<f64>().ok(),
        "mended": trial.map(|trial| options::sentence_ids(&run.treebank, &trial.mended)),
        "broken": trial.map(|trial| options::sentence_ids(&run.treebank, &trial.broken)),
        "f1_change": trial.map(|trial| trial.f1_change),
    })
}

impl Task<'_> {
    fn list(&self, args: &Args, only: Option<usize>, out: &mut Printer) -> Result<()> {
        let Self { run, lists, scorer, .. } = self;
        let found = output::with_progress("searching", |monitor| match only {
            Some(index) => preferences::for_sentence(lists, *scorer, (&run.treebank, index), args.limit, monitor),
            None => preferences::for_corpus(lists, args.limit, monitor),
        })?;
        let (mut rows, mut entries) = (vec![row!["preference"]], Vec::new());
        rows[0].extend(row!["mends", "breaks", "exact F1"].into_iter().filter(|_| !args.quick));
        rows[0].extend(row!["check: coverage", "F1"].into_iter().filter(|_| self.check.is_some()));
        for proposal in &found {
            let trial =
                || output::with_progress("trying", |monitor| Trial::of(run, &proposal.grammar, *scorer, monitor));
            let (trial, mut row) = ((!args.quick).then(trial).transpose()?, row![proposal.preference]);
            let mut entry = entry(proposal, trial.as_ref(), run);
            (entry["score"], entry["partial"]) = (proposal.score.into(), proposal.is_partial.into());
            row.extend(
                trial
                    .iter()
                    .flat_map(|trial| row![trial.mended.len(), trial.broken.len(), format!("{:+.2}", trial.f1_change)]),
            );
            if let Some(check) = &self.check {
                let (cells, json) = check.effect(&proposal.grammar)?;
                row.extend(cells);
                entry["check"] = json;
            }
            rows.push(row);
            entries.push(entry);
        }
        if found.iter().any(|proposal| proposal.is_partial) {
            output::note("no one pattern turns the whole sentence; each of these mends some of its mistakes");
        }
        match (self.is_json, only) {
            (true, _) => out.json(&json!({"suggestions": entries})),
            _ if !found.is_empty() => Ok(out.table("l", &rows)?),
            (_, None) => Ok(out.line(NONE_RELIABLE)?),
            (_, Some(_)) => Ok(out.line("No one pattern of those tried turns this sentence.")?),
        }
    }

    fn apply(&self, mut file: GrammarFile, count: usize, path: &Path, out: &mut Printer) -> Result<()> {
        let fitted = output::with_progress("fitting", |monitor| preferences::jointly(&self.lists, count, monitor))?;
        let (before, mut text, mut run, mut applied) =
            (Figures::of(&self.run), file.text.clone(), self.run.clone(), Vec::new());
        let f1 = |run: &Run| format!("{:.2}", run.exact_f1().unwrap_or_default());
        let mut rows = vec![row!["preference", "mends", "breaks", "exact F1"], row![file.name, "", "", f1(&run)]];
        for preference in fitted {
            let proposal = Proposal::new(&run.grammar, preference, 0.0);
            let after = output::with_progress("trying", |monitor| {
                run.under(Arc::clone(&proposal.grammar), self.scorer, monitor)
            })?;
            let trial = Trial::between(&std::mem::replace(&mut run, after), &run);
            text = proposal
                .written_into(&text, Some(&format!("mended {}, broke {}", trial.mended.len(), trial.broken.len())))?;
            rows.push(row![proposal.preference, trial.mended.len(), trial.broken.len(), f1(&run)]);
            applied.push(entry(&proposal, Some(&trial), &run));
            applied.last_mut().into_iter().for_each(|entry| entry["exact_f1"] = run.exact_f1().into());
        }
        file.write(path, &text)?.inspect(|remark| output::note(remark));
        let after = Figures::of(&run);
        let (line, check) =
            self.check.as_ref().map(|check| check.outcome(&run.grammar, after.since(before))).transpose()?.unzip();
        if self.is_json {
            return out.json(&json!({"before": as_json(before), "after": as_json(after), "applied": applied, "check": check, "output": path}));
        }
        out.table("l", &rows)?;
        let stopped = (applied.len() < count).then_some(if applied.is_empty() {
            NONE_RELIABLE
        } else {
            "No further one gains reliably."
        });
        let wrote = format!("Wrote {} with {}", path.display(), plural(applied.len(), "new preference"));
        Ok(stopped.into_iter().chain(line.as_deref()).chain([&*wrote]).try_for_each(|line| out.line(line))?)
    }
}

pub fn run(
    args: &Args,
    (run, file): (Run, GrammarFile),
    check: Option<Check>,
    common: &CommonOptions,
    out: &mut Printer,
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
    let lists = output::with_progress("listing trees", |monitor| Lists::new(&run, &*scorer, monitor))?;
    let task = Task { run, lists, scorer: &*scorer, check, is_json: common.json };
    match args.apply.zip(args.output.as_deref()) {
        Some((count, path)) => task.apply(file, count, path, out),
        None => task.list(args, only, out),
    }
}
