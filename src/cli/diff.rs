//! `conjunct diff`

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::{self, InputPath};
use super::work::with_provenance;
use crate::corpus::bracket;
use crate::eval::{Ambiguity, ChangeKind, Comparison, Figures, Gains, Run, Treebank};
use crate::export::Provenance;
use crate::grammar::{Grammar, GrammarFile};
use crate::stats;
use crate::workbench::{Session, corpus_name, short_name};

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

/// The grammar called `name`. In a session, a number names a point of its history, and no name its current grammar.
fn grammar_file(
    name: Option<&str>,
    default: &str,
    session: Option<&Session>,
    common: &CommonOptions,
) -> Result<GrammarFile> {
    if let Some(session) = session {
        let Some(name) = name else { return session.current_grammar() };
        if let Ok(point) = name.parse::<usize>() {
            let revision = point
                .checked_sub(1)
                .and_then(|index| session.history.get(index))
                .with_context(|| format!("the session's history has points 1 to {}", session.history.len()))?;
            return Ok(GrammarFile::unsaved(&format!("history point {name}"), &revision.text));
        }
    }
    GrammarFile::open(name.unwrap_or(default), common.settings.read.encoding)
}

/// The scored runs of one treebank after and before the change.
struct RunPair {
    new: Run,
    old: Run,
}

impl RunPair {
    /// Runs both grammars. They share one scorer unless `old_scorer` names another.
    fn score(
        treebank: Arc<Treebank>,
        new_grammar: &Arc<Grammar>,
        old_grammar: &Arc<Grammar>,
        old_scorer: Option<&str>,
        common: &CommonOptions,
    ) -> Result<Self> {
        let new = options::derive_gold(Arc::clone(&treebank), Arc::clone(new_grammar))?;
        let old = options::derive_gold(treebank, Arc::clone(old_grammar))?;
        if old_scorer.is_some() {
            return Ok(Self {
                new: common.load_and_score(new)?,
                old: common.with_scorer(old_scorer).load_and_score(old)?,
            });
        }
        let scorer = common.scorer_for(if new.grammar.has_roles() { &new } else { &old })?;
        Ok(Self { new: options::score_run(new, &*scorer)?, old: options::score_run(old, &*scorer)? })
    }

    fn gains(&self) -> Gains {
        Figures::of(&self.new).since(Figures::of(&self.old))
    }

    fn compare(&self, progress_label: &str) -> Result<Comparison> {
        output::with_progress(progress_label, |monitor| Comparison::new(&self.old, &self.new, monitor))
    }
}

/// What the change does to the corpus of `--check`.
struct CheckComparison {
    comparison: Comparison,
    /// What to say if the change gains on the working corpus and loses on this one.
    warning: Option<String>,
}

/// A kind of change, and the positions of the sentences that it befell.
type ChangeGroup<'a> = (ChangeKind, &'a [usize]);

fn print_figures(comparison: &Comparison, check: Option<&CheckComparison>, out: &mut Printer) -> Result<()> {
    let figures = |name: &str, [old, new]: [f64; 2], p: f64| {
        row![name, format!("{old:.2}"), format!("{new:.2}"), format!("{:+.2}", new - old), stats::describe_p(p)]
    };
    let mut rows = vec![
        row!["", "old", "new", "change", "paired test"],
        figures("coverage", comparison.coverage.map(|share| share.percent), comparison.coverage_p),
    ];
    if let Some(f1) = comparison.exact_f1 {
        rows.push(figures("exact F1", f1, comparison.f1_p));
    }
    rows.push(row!["derivations", "", "", Ambiguity::factor(comparison.ambiguity.growth)]);
    if let Some(CheckComparison { comparison: checked, .. }) = check {
        rows.push(figures("check: coverage", checked.coverage.map(|share| share.percent), checked.coverage_p));
        if let Some(f1) = checked.exact_f1 {
            rows.push(figures("check: exact F1", f1, checked.f1_p));
        }
    }
    Ok(out.table("lrrrl", &rows)?)
}

/// Prints the size of each group, and then up to `limit` sentences of each but those about ambiguity.
fn print_groups(groups: &[ChangeGroup], treebank: &Treebank, limit: usize, out: &mut Printer) -> Result<()> {
    let sizes: Vec<_> = groups.iter().map(|(kind, sentences)| row![kind.name(), sentences.len()]).collect();
    out.table("l", &sizes)?;
    for (kind, sentences) in groups {
        if limit == 0 || sentences.is_empty() || kind.is_about_ambiguity() {
            continue;
        }
        out.line("")?;
        out.line(format!("{}:", kind.name()))?;
        for &index in sentences.iter().take(limit) {
            let sentence = treebank.sentence(index);
            let gold = bracket::render(sentence, treebank.gold(index).unwrap_or_default());
            out.line(format!("  {}  {gold}", sentence.id))?;
        }
        if sentences.len() > limit {
            out.line(format!("  and {} more", sentences.len() - limit))?;
        }
    }
    Ok(())
}

fn to_json(
    comparison: &Comparison,
    check: Option<&CheckComparison>,
    groups: &[ChangeGroup],
    treebank: &Treebank,
) -> Value {
    let figures = |[old, new]: [f64; 2], p: f64| json!({"old": old, "new": new, "p": p});
    let mut json = json!({
        "coverage": figures(comparison.coverage.map(|share| share.percent), comparison.coverage_p),
        "exact_f1": comparison.exact_f1.map(|f1| figures(f1, comparison.f1_p)),
        "correct_sentences_p": comparison.correct_p,
        "ambiguity_growth": comparison.ambiguity.growth,
        "regression": comparison.changes.is_regression(),
    });
    for (kind, sentences) in groups {
        json[kind.name().replace(' ', "_")] = options::sentence_ids(treebank, sentences).into();
    }
    if let Some(CheckComparison { comparison: checked, warning }) = check {
        json["check"] = json!({
            "coverage": figures(checked.coverage.map(|share| share.percent), checked.coverage_p),
            "exact_f1": checked.exact_f1.map(|f1| figures(f1, checked.f1_p)),
            "warning": warning,
        });
    }
    json
}

/// Names what is compared. `grammars` are the old one and the new one.
fn provenance(
    treebank: &Treebank,
    grammars: [&GrammarFile; 2],
    is_scored: bool,
    args: &Args,
    common: &CommonOptions,
) -> Provenance {
    let both = |old: &str, new: &str| {
        if old == new { short_name(new) } else { format!("{} against {}", short_name(new), short_name(old)) }
    };
    let settings = &common.settings;
    let scorer = settings.scorer.as_deref().unwrap_or(settings.defaults(treebank.sentences()).scorer);
    let old_scorer = args.against_scorer.as_deref().unwrap_or(scorer);
    Provenance {
        corpus: Provenance::corpus_name(corpus_name(&settings.corpora), treebank),
        grammar: both(&grammars[0].name, &grammars[1].name),
        scorer: if is_scored { both(old_scorer, scorer) } else { Provenance::NONE.into() },
        keys: treebank.keys.name(),
        search: String::new(),
        filter: "all".into(),
    }
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let session = args.session.as_deref().map(options::open_session).transpose()?;
    let common = &common.in_session(&args.corpora, session.as_ref());
    let treebank = match &session {
        Some(session) => common.read_corrected(session)?.0,
        None => common.read_treebank(&args.corpora)?,
    };
    let default = common.settings.defaults(treebank.sentences()).grammar;
    let new_name = common.settings.grammar.as_deref();
    let new_file = grammar_file(new_name, default, session.as_ref(), common)?;
    let new_grammar = Arc::new(options::compile_grammar(&new_file)?);
    let old_file = grammar_file(args.against.as_deref().or(new_name), default, session.as_ref(), common)?;
    let old_grammar = Arc::new(options::compile_grammar(&old_file)?);
    let is_scored = new_grammar.has_roles() || old_grammar.has_roles();
    let provenance = provenance(&treebank, [&old_file, &new_file], is_scored, &args, common);
    let run_both =
        |treebank| RunPair::score(treebank, &new_grammar, &old_grammar, args.against_scorer.as_deref(), common);
    let runs = run_both(treebank)?;

    let check_corpora = match &session {
        Some(session) if args.check.is_empty() => paths::inputs(&session.check),
        _ => args.check.clone(),
    };
    let mut check = None;
    if !check_corpora.is_empty() {
        let check_runs = run_both(common.read_treebank(&check_corpora)?)?;
        let comparison = check_runs.compare("checking")?;
        let warning = runs.gains().fails_to_carry_over(check_runs.gains(), &paths::corpus_name(&check_corpora));
        if let Some(warning) = &warning {
            output::warn(&format!("the change {warning}"));
        }
        check = Some(CheckComparison { comparison, warning });
    }

    let comparison = runs.compare("comparing")?;
    let mut groups = comparison.groups().to_vec();
    let disagreeing;
    if args.against_scorer.is_some() {
        disagreeing = runs.new.disagreements(&runs.old);
        groups.push((ChangeKind::Disagreeing, &disagreeing));
    }
    if common.json {
        out.json(&with_provenance(to_json(&comparison, check.as_ref(), &groups, &runs.new.treebank), &provenance)?)?;
    } else {
        print_figures(&comparison, check.as_ref(), out)?;
        out.line("")?;
        print_groups(&groups, &runs.new.treebank, args.limit, out)?;
        out.line(provenance.to_string())?;
    }
    let changes = &comparison.changes;
    if args.fail_on_regression && changes.is_regression() {
        bail!("regression: {} newly lost, {} newly wrong", changes.newly_lost.len(), changes.newly_wrong.len());
    }
    Ok(())
}
