//! `conjunct suggest`, when it proposes rules.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::args::Args;
use super::check::{CHECK_COLUMNS, CheckEffect, CheckRun};
use super::report::Report;
use crate::chart::Monitor;
use crate::cli::options::{self, CommonOptions};
use crate::cli::output::{self, row};
use crate::corpus::bracket;
use crate::eval::{Ambiguity, Figures, Run, Treebank};
use crate::grammar::{Grammar, GrammarFile};
use crate::suggest::{self, Effect, Options, Suggestion, TriedRule, WhatIf};
use crate::text::plural;

/// A sentence that a suggested rule mends.
struct MendedExample<'a> {
    id: &'a str,
    /// The whole tree, in brackets.
    tree: String,
    /// What the table shows: the coordinations under a grammar with roles, and otherwise the whole tree.
    summary: String,
}

impl<'a> MendedExample<'a> {
    fn of(suggestion: &Suggestion, run: &'a Run, preferred: Option<usize>) -> Option<Self> {
        let (index, derivation) = suggestion.example(run, preferred)?;
        let sentence = run.treebank.sentence(index);
        let grammar = &suggestion.grammar;
        let tree = derivation.bracketed(grammar, sentence);
        let summary = if grammar.has_roles() {
            bracket::render(sentence, &derivation.coordinations(grammar, sentence))
        } else {
            tree.clone()
        };
        Some(Self { id: &sentence.id, tree, summary })
    }
}

/// A suggested rule, with all that is printed about it.
struct ListedRule<'a> {
    suggestion: &'a Suggestion,
    /// There is none with `--quick`.
    effect: Option<Effect>,
    /// There is none without `--check`.
    check: Option<CheckEffect>,
    example: Option<MendedExample<'a>>,
}

impl ListedRule<'_> {
    fn row(&self) -> Vec<String> {
        let mut row = row![self.suggestion.rule, format!("+{}", self.suggestion.gained.len())];
        if let Some(effect) = &self.effect {
            let f1_change = effect.f1_change.map(|change| format!("{change:+.2}")).unwrap_or_default();
            row.extend(row![f1_change, effect.broken.len(), Ambiguity::factor(effect.ambiguity)]);
        }
        if let Some(check) = &self.check {
            row.extend_from_slice(&check.cells);
        }
        row.push(
            self.example.as_ref().map(|example| format!("{}: {}", example.id, example.summary)).unwrap_or_default(),
        );
        row
    }

    fn json(&self, treebank: &Treebank) -> Value {
        let effect = self.effect.as_ref();
        let mut json = json!({
            "rule": self.suggestion.rule.to_string(),
            "score": self.suggestion.score,
            "gains": self.suggestion.gained.len(),
            "gained": options::sentence_ids(treebank, &self.suggestion.gained),
            "f1_change": effect.and_then(|effect| effect.f1_change),
            "broken": effect.map(|effect| options::sentence_ids(treebank, &effect.broken)),
            "ambiguity_growth": effect.map(|effect| effect.ambiguity),
            "example": self.example.as_ref().map(|example| json!({"id": example.id, "tree": example.tree})),
        });
        if let Some(check) = &self.check {
            json["check"] = check.json.clone();
        }
        json
    }
}

/// Proposes rules, and either lists them or writes the best into the grammar.
struct RuleSuggester<'a> {
    args: &'a Args,
    common: &'a CommonOptions,
    check: Option<CheckRun>,
}

impl RuleSuggester<'_> {
    fn list(&self, mut run: Run, report: &mut Report) -> Result<()> {
        let Self { args, common, check } = self;
        let only = args.id.as_deref().map(|id| options::find_sentence(&run.treebank, id)).transpose()?;
        ensure!(
            only.is_none_or(|only| run.verdicts[only].is_underivable() || !run.is_counted(only)),
            "that sentence is not underivable, so no rule is missing; --preferences mends a mis-parse"
        );
        let found = output::with_progress("searching", |monitor| {
            suggest::suggest(&run, Options { ranking: args.ranking, limit: args.limit, only }, monitor)
        })?;
        if let Some(caveat) = found.caveat() {
            output::note(&caveat);
        }

        let mut effects: Vec<Option<Effect>> = vec![None; found.ranked.len()];
        if !args.quick && !found.ranked.is_empty() {
            let scorer = common.scorer_for(&run)?;
            run = options::score_run(run, &*scorer)?;
            effects = output::with_progress("trying the rules", |monitor| {
                let what_if = WhatIf::new(&run, &*scorer, monitor)?;
                found
                    .ranked
                    .iter()
                    .map(|suggestion| what_if.effect(suggestion, monitor).map(Some))
                    .collect::<Result<_>>()
            })?;
        }
        let mut listed = Vec::new();
        for (suggestion, effect) in found.ranked.iter().zip(effects) {
            let example = MendedExample::of(suggestion, &run, only);
            let check = check.as_ref().map(|check| check.effect(&suggestion.grammar)).transpose()?;
            listed.push(ListedRule { suggestion, effect, check, example });
        }

        if common.json {
            return report.json(json!({
                "ranking": args.ranking.name(),
                "ordered_by": args.ranking.order(),
                "failed": found.failed,
                "searched": found.searched,
                "cut": found.cut,
                "suggestions": listed.iter().map(|rule| rule.json(&run.treebank)).collect::<Value>(),
            }));
        }
        if found.failed == 0 {
            return Ok(report.out.line("No sentence fails, so no rule is missing. --preferences mends mis-parses.")?);
        }
        if listed.is_empty() {
            return Ok(report.out.line("No single rule mends a failed sentence.")?);
        }
        self.print_table(&listed, report)?;
        Ok(report.out.line(format!("Ordered by {}.", args.ranking.order()))?)
    }

    fn print_table(&self, listed: &[ListedRule], report: &mut Report) -> Result<()> {
        let mut heads = row!["rule", "gains"];
        if !self.args.quick {
            heads.extend(row!["exact F1", "breaks", "derivations"]);
        }
        if self.check.is_some() {
            heads.extend(CHECK_COLUMNS.map(String::from));
        }
        heads.push("for example".to_owned());
        // The rule and the example are text, and all the columns between them are figures.
        let alignment = format!("l{}l", "r".repeat(heads.len() - 2));
        let mut rows = vec![heads];
        rows.extend(listed.iter().map(ListedRule::row));
        Ok(report.out.table(&alignment, &rows)?)
    }

    /// Adds up to `count` rules to `file`, and writes it to `path`.
    fn apply(&self, run: Run, mut file: GrammarFile, count: usize, path: &Path, report: &mut Report) -> Result<()> {
        let scorer = self.common.scorer_for(&run)?;
        let start = options::score_run(run, &*scorer)?;
        let before = TriedRule {
            rule: file.name.clone(),
            applied: true,
            gained: 0,
            coverage: start.coverage().percent,
            exact_f1: start.exact_f1(),
        };
        let mut applied = Vec::new();
        let mut passed_over = Vec::new();
        let record = |step: TriedRule| {
            if step.applied {
                output::report(&format!("added {}", step.rule));
                applied.push(step);
            } else {
                output::report(&format!("passed over, as it lowers F1: {}", step.rule));
                passed_over.push(step);
            }
        };
        let text = suggest::apply(
            start.clone(),
            file.text.clone(),
            &*scorer,
            count,
            self.args.ranking,
            &Monitor::default(),
            record,
        )?;
        if let Some(remark) = file.write(path, &text)? {
            output::note(&remark);
        }

        let mut outcome = None;
        if let Some(check) = &self.check {
            let grammar: Arc<Grammar> = file.compile()?.into();
            let after = start.with_grammar(Arc::clone(&grammar), &*scorer, &Monitor::default())?;
            outcome = Some(check.outcome(&grammar, Figures::of(&after).since(Figures::of(&start)))?);
        }

        if self.common.json {
            return report.json(json!({
                "before": {"coverage": before.coverage, "exact_f1": before.exact_f1},
                "applied": applied,
                "passed_over": passed_over,
                "check": outcome.map(|outcome| outcome.json),
                "output": path,
            }));
        }
        let mut rows = vec![row!["rule", "gains", "coverage", "exact F1"], step_row(&before)];
        rows.extend(applied.iter().map(step_row));
        report.out.table("l", &rows)?;
        if let Some(outcome) = outcome {
            report.out.line(outcome.line)?;
        }
        Ok(report.out.line(format!("Wrote {} with {}", path.display(), plural(applied.len(), "new rule")))?)
    }
}

fn step_row(step: &TriedRule) -> Vec<String> {
    let exact_f1 = step.exact_f1.map(|f1| format!("{f1:.2}")).unwrap_or_default();
    row![step.rule, format!("+{}", step.gained), format!("{:.2}", step.coverage), exact_f1]
}

pub fn run(
    args: &Args,
    run: Run,
    file: GrammarFile,
    check: Option<CheckRun>,
    common: &CommonOptions,
    report: &mut Report,
) -> Result<()> {
    let suggester = RuleSuggester { args, common, check };
    match args.apply.zip(args.output.as_deref()) {
        Some((count, path)) => suggester.apply(run, file, count, path, report),
        None => suggester.list(run, report),
    }
}
