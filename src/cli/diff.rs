//! `conjunct diff`

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::{self, InputPath};
use crate::corpus::bracket;
use crate::eval::{Ambiguity, Comparison, Figures, Run, Treebank};
use crate::grammar::GrammarFile;
use crate::stats;
use crate::workbench::Session;

#[derive(clap::Args)]
#[command(after_help = "\
With --session, a number in place of a grammar is that point of the session's history.

Examples:
  conjunct diff genia:dev --grammar new.ron --against old.ron --fail-on-regression
  conjunct diff --session sessions/genia.ron --grammar 5 --against 2
  conjunct diff genia:dev --scorer neural --against-scorer alignment")]
pub struct Args {
    #[arg(required_unless_present = "session", value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The old grammar
    #[arg(long, value_name = "NAME|FILE", required_unless_present = "against_scorer")]
    against: Option<InputPath>,
    /// The old scorer; the sentences on which the two disagree are listed too
    #[arg(long, value_name = "NAME|FILE")]
    against_scorer: Option<InputPath>,
    /// The session whose history, and whose corpus unless another is named, to use
    #[arg(long, value_name = "FILE")]
    session: Option<InputPath>,
    /// A second corpus on which to measure both too [default: the session's]
    #[arg(long, value_name = "CORPUS")]
    check: Vec<InputPath>,
    /// Fail if any sentence is newly lost or newly wrong
    #[arg(long)]
    fail_on_regression: bool,
    /// How many sentences of each kind to print
    #[arg(long, default_value_t = 5, value_name = "N")]
    limit: usize,
}

fn grammar_file(
    name: Option<&str>,
    default: &str,
    session: Option<&Session>,
    common: &CommonOptions,
) -> Result<GrammarFile> {
    match (session, name.map(|name| (name, name.parse::<usize>()))) {
        (Some(session), None) => session.current_grammar(),
        (Some(session), Some((name, Ok(point)))) => {
            let revision = session
                .history
                .get(point.wrapping_sub(1))
                .with_context(|| format!("the session's history has points 1 to {}", session.history.len()))?;
            Ok(GrammarFile::unsaved(&format!("history point {name}"), &revision.text))
        }
        _ => GrammarFile::open(name.unwrap_or(default), common.settings.read.encoding),
    }
}

fn print(
    (comparison, checked): (&Comparison, Option<&Comparison>),
    groups: &[(&str, &[usize])],
    new: &Run,
    limit: usize,
    out: &mut Printer,
) -> Result<()> {
    let figures = |name: &str, [old, new]: [f64; 2], p: f64| {
        row![name, format!("{old:.2}"), format!("{new:.2}"), format!("{:+.2}", new - old), stats::describe_p(p)]
    };
    let mut rows = vec![
        row!["", "old", "new", "change", "paired test"],
        figures("coverage", comparison.coverage.map(|share| share.percent), comparison.coverage_p),
    ];
    rows.extend(comparison.exact_f1.map(|f1| figures("exact F1", f1, comparison.f1_p)));
    rows.push(row!["derivations", "", "", Ambiguity::factor(comparison.ambiguity.growth)]);
    if let Some(checked) = checked {
        rows.push(figures("check: coverage", checked.coverage.map(|share| share.percent), checked.coverage_p));
        rows.extend(checked.exact_f1.map(|f1| figures("check: exact F1", f1, checked.f1_p)));
    }
    out.table("lrrrl", &rows)?;
    out.line("")?;
    out.table("l", &groups.iter().map(|(name, sentences)| row![name, sentences.len()]).collect::<Vec<_>>())?;
    for (name, sentences) in
        groups.iter().filter(|(name, sentences)| !sentences.is_empty() && !name.ends_with("ambiguous") && limit > 0)
    {
        out.line("")?;
        out.line(format!("{name}:"))?;
        for &index in sentences.iter().take(limit) {
            let sentence = new.treebank.sentence(index);
            out.line(format!(
                "  {}  {}",
                sentence.id,
                bracket::render(sentence, new.treebank.gold(index).unwrap_or_default())
            ))?;
        }
        if sentences.len() > limit {
            out.line(format!("  and {} more", sentences.len() - limit))?;
        }
    }
    Ok(())
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let common = &common.in_session(&args.corpora, session.as_ref());
    let treebank = match &session {
        Some(session) => common.read_corrected(session)?.0,
        None => common.read_treebank(&args.corpora)?,
    };
    let default = common.settings.defaults(treebank.sentences()).grammar;
    let grammar =
        |name: Option<&str>| options::compile_grammar(&grammar_file(name, default, session.as_ref(), common)?);
    let (new, old) = (
        grammar(common.settings.grammar.as_deref())?,
        grammar(args.against.as_deref().or(common.settings.grammar.as_deref()))?,
    );
    let (old, new) = (Arc::new(old), Arc::new(new));
    let runs = |treebank: Arc<Treebank>| {
        let covered = |grammar| options::derive_gold(Arc::clone(&treebank), Arc::clone(grammar));
        let (new, old) = (covered(&new)?, covered(&old)?);
        anyhow::Ok(match &args.against_scorer {
            Some(other) => (common.load_and_score(new)?, common.with_scorer(Some(other)).load_and_score(old)?),
            None => {
                let scorer = common.scorer_for(if new.grammar.has_roles() { &new } else { &old })?;
                (options::score_run(new, &*scorer)?, options::score_run(old, &*scorer)?)
            }
        })
    };
    let names = &match &session {
        Some(session) if args.check.is_empty() => paths::inputs(&session.check),
        _ => args.check.clone(),
    };
    let ((new, old), check) =
        (runs(treebank)?, (!names.is_empty()).then(|| runs(common.read_treebank(names)?)).transpose()?);
    let treebank = &new.treebank;
    let checked = check
        .as_ref()
        .map(|(new, old)| output::with_progress("checking", |monitor| Comparison::new(old, new, monitor)))
        .transpose()?;
    let gains = |new: &Run, old: &Run| Figures::of(new).since(Figures::of(old));
    let warning = check
        .as_ref()
        .and_then(|there| gains(&new, &old).fails_to_carry_over(gains(&there.0, &there.1), &paths::corpus_name(names)));
    warning.iter().for_each(|warning| output::warn(&format!("the change {warning}")));
    let comparison = output::with_progress("comparing", |monitor| Comparison::new(&old, &new, monitor))?;
    let disagreeing = args.against_scorer.as_ref().map(|_| new.disagreements(&old));
    let mut groups = comparison.groups().to_vec();
    groups.extend(disagreeing.as_deref().map(|sentences| ("disagreeing", sentences)));
    if common.json {
        let figures = |[old, new]: [f64; 2], p: f64| json!({"old": old, "new": new, "p": p});
        let mut json = json!({
            "coverage": figures(comparison.coverage.map(|share| share.percent), comparison.coverage_p),
            "exact_f1": comparison.exact_f1.map(|f1| figures(f1, comparison.f1_p)),
            "correct_sentences_p": comparison.correct_p,
            "ambiguity_growth": comparison.ambiguity.growth,
            "regression": comparison.changes.is_regression(),
        });
        groups.iter().for_each(|(name, sentences)| {
            json[name.replace(' ', "_")] = options::sentence_ids(treebank, sentences).into()
        });
        if let Some(checked) = &checked {
            json["check"] = json!({
                "coverage": figures(checked.coverage.map(|share| share.percent), checked.coverage_p),
                "exact_f1": checked.exact_f1.map(|f1| figures(f1, checked.f1_p)),
                "warning": warning,
            });
        }
        out.json(&json)?;
    } else {
        print((&comparison, checked.as_ref()), &groups, &new, args.limit, out)?;
    }
    let changes = &comparison.changes;
    ensure!(
        !args.fail_on_regression || !changes.is_regression(),
        "regression: {} newly lost, {} newly wrong",
        changes.newly_lost.len(),
        changes.newly_wrong.len()
    );
    Ok(())
}
