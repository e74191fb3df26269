//! `conjunct suggest`

mod check;
mod preferences;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde_json::json;

use self::check::Check;
use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use crate::chart::Monitor;
use crate::cli::paths::{InputPath, OutputPath};
use crate::corpus::bracket;
use crate::eval::{Ambiguity, Figures, Run};
use crate::grammar::{Grammar, GrammarFile};
use crate::suggest::{self, Effect, Options, Ranking, Step, WhatIf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  conjunct suggest genia:dev --grammar basic
  conjunct suggest genia:train --grammar basic --apply 20 --output better.ron
  conjunct suggest ewt:dev --preferences --check ewt:test")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// How to order the rules
    #[arg(long, default_value = "pooled")]
    ranking: Ranking,
    /// Propose preferences that mend mis-parses, in place of rules
    #[arg(long, conflicts_with = "ranking")]
    preferences: bool,
    /// A second corpus on which each suggestion is measured, and which chooses nothing
    #[arg(long, value_name = "CORPUS")]
    check: Vec<InputPath>,
    /// How many to list
    #[arg(long, default_value_t = 10, value_name = "N", alias = "top")]
    limit: usize,
    /// Only those that mend this sentence
    #[arg(long, conflicts_with = "apply")]
    id: Option<String>,
    /// List gains only, without trying each rule's effect on accuracy and ambiguity
    #[arg(long, conflicts_with = "apply")]
    quick: bool,
    /// Add the best rule N times over, passing over rules that lower exact F1; or up to N reliable preferences
    #[arg(long, value_name = "N", requires = "output")]
    apply: Option<usize>,
    /// The grammar file to write
    #[arg(long, short, value_name = "FILE", requires = "apply")]
    output: Option<OutputPath>,
}

fn apply(
    run: Run,
    (mut file, check): (GrammarFile, Option<Check>),
    (count, ranking, path): (usize, Ranking, PathBuf),
    common: &CommonOptions,
    out: &mut Printer,
) -> Result<()> {
    let scorer = common.scorer_for(&run)?;
    let run = options::score_run(run, &*scorer)?;
    let before = Step {
        rule: file.name.clone(),
        applied: true,
        gained: 0,
        coverage: run.coverage().percent,
        exact_f1: run.exact_f1(),
    };
    let (mut steps, start) = (Vec::new(), run.clone());
    let text = suggest::apply((run, file.text.clone()), &*scorer, (count, ranking), &Monitor::default(), |step| {
        output::report(&format!(
            "{} {}",
            if step.applied { "added" } else { "passed over, as it lowers F1:" },
            step.rule
        ));
        steps.push(step);
    })?;
    file.write(&path, &text)?.inspect(|remark| output::note(remark));
    let outcome = |check: Check| {
        let grammar: Arc<Grammar> = file.compile()?.into();
        let after = start.under(Arc::clone(&grammar), &*scorer, &Monitor::default())?;
        check.outcome(&grammar, Figures::of(&after).since(Figures::of(&start)))
    };
    let (check_line, check) = check.map(outcome).transpose()?.unzip();
    let (applied, passed_over): (Vec<Step>, Vec<Step>) = steps.into_iter().partition(|step| step.applied);
    if common.json {
        let before = json!({"coverage": before.coverage, "exact_f1": before.exact_f1});
        return out.json(
            &json!({"before": before, "applied": applied, "passed_over": passed_over, "check": check, "output": path}),
        );
    }
    let line = |step: &Step| {
        row![
            step.rule,
            format!("+{}", step.gained),
            format!("{:.2}", step.coverage),
            step.exact_f1.map(|f1| format!("{f1:.2}")).unwrap_or_default()
        ]
    };
    out.table(
        "l",
        &[row!["rule", "gains", "coverage", "exact F1"]]
            .into_iter()
            .chain([&before].into_iter().chain(&applied).map(line))
            .collect::<Vec<_>>(),
    )?;
    check_line.map(|line| out.line(line)).transpose()?;
    Ok(out.line(format!("Wrote {} with {}", path.display(), crate::text::plural(applied.len(), "new rule")))?)
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let treebank = common.read_treebank(&args.corpora)?;
    let file = common.settings.grammar_file(common.settings.defaults(treebank.sentences()).grammar)?;
    let grammar = options::compile_grammar(&file)?;
    let mut run = options::derive_gold(treebank, grammar)?;
    let check = Check::open(&args.check, &run.grammar, common)?;
    if args.preferences {
        return preferences::run(&args, (run, file), check, common, out);
    }
    if let Some((count, path)) = args.apply.zip(args.output) {
        return apply(run, (file, check), (count, args.ranking, path.to_path_buf()), common, out);
    }
    let only = args.id.as_deref().map(|id| options::find_sentence(&run.treebank, id)).transpose()?;
    ensure!(
        only.is_none_or(|only| run.verdicts[only].is_underivable() || !run.counts(only)),
        "that sentence is not underivable, so no rule is missing; --preferences mends a mis-parse"
    );
    let found = output::with_progress("searching", |monitor| {
        suggest::suggest(&run, Options { ranking: args.ranking, limit: args.limit, only }, monitor)
    })?;
    found.caveat().inspect(|caveat| output::note(caveat));
    let mut effects: Vec<Option<Effect>> = vec![None; found.ranked.len()];
    if !args.quick && !found.ranked.is_empty() {
        let scorer = common.scorer_for(&run)?;
        run = options::score_run(run, &*scorer)?;
        effects = output::with_progress("trying the rules", |monitor| {
            let what_if = WhatIf::new(&run, &*scorer, monitor)?;
            found.ranked.iter().map(|suggestion| what_if.effect(suggestion, monitor).map(Some)).collect::<Result<_>>()
        })?;
    }
    let treebank = &run.treebank;
    let (mut rows, mut entries) =
        (vec![row!["rule", "gains", "exact F1", "breaks", "derivations", "for example"]], Vec::new());
    for (suggestion, effect) in found.ranked.iter().zip(&effects) {
        let example = suggestion.example(&run, only).map(|(index, derivation)| {
            let (sentence, grammar) = (treebank.sentence(index), &suggestion.grammar);
            let tree = derivation.bracketed(grammar, sentence);
            (
                &sentence.id,
                if grammar.has_roles() {
                    bracket::render(sentence, &derivation.coordinations(grammar, sentence))
                } else {
                    tree.clone()
                },
                tree,
            )
        });
        let (f1, ambiguity) =
            (effect.as_ref().and_then(|effect| effect.f1_change), effect.as_ref().map(|effect| effect.ambiguity));
        let broken = effect.as_ref().map(|effect| options::sentence_ids(treebank, &effect.broken));
        rows.push(row![
            suggestion.rule,
            format!("+{}", suggestion.gained.len()),
            f1.map(|change| format!("{change:+.2}")).unwrap_or_default(),
            broken.as_ref().map(|broken| broken.len().to_string()).unwrap_or_default(),
            ambiguity.map(Ambiguity::factor).unwrap_or_default(),
            example.as_ref().map(|(id, text, _)| format!("{id}: {text}")).unwrap_or_default(),
        ]);
        entries.push(json!({
            "rule": suggestion.rule.to_string(),
            "score": suggestion.score,
            "gains": suggestion.gained.len(),
            "gained": options::sentence_ids(treebank, &suggestion.gained),
            "f1_change": f1,
            "broken": broken,
            "ambiguity_growth": ambiguity,
            "example": example.map(|(id, _, tree)| json!({"id": id, "tree": tree})),
        }));
    }
    let mut alignment = String::from("lrrrrl");
    if let Some(check) = &check {
        alignment.insert_str(1, "rr");
        rows[0].splice(5..5, row!["check: coverage", "F1"]);
        for ((suggestion, row), entry) in found.ranked.iter().zip(&mut rows[1..]).zip(&mut entries) {
            let (cells, json) = check.effect(&suggestion.grammar)?;
            row.splice(5..5, cells);
            entry["check"] = json;
        }
    }
    if args.quick {
        alignment.drain(2..5);
        rows.iter_mut().for_each(|row| drop(row.drain(2..5)));
    }
    Ok(match (common.json, found.failed) {
        (true, _) => {
            return out.json(&json!({
                "ranking": args.ranking.name(),
                "failed": found.failed,
                "searched": found.searched,
                "cut": found.cut,
                "suggestions": entries,
            }));
        }
        (false, 0) => out.line("No sentence fails, so no rule is missing. --preferences mends mis-parses."),
        (false, _) if entries.is_empty() => out.line("No single rule mends a failed sentence."),
        (false, _) => out.table(&alignment, &rows),
    }?)
}
