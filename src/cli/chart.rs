//! `conjunct chart`

use anyhow::Result;

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::InputPath;
use super::tagging;
use crate::chart::Monitor;
use crate::corpus::Sentence;
use crate::explain::{Explanation, LevelNode, level_nodes};
use crate::grammar::Grammar;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  conjunct chart sample --id s010 --grammar basic --level 7")]
pub struct Args {
    #[arg(required = true, value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// The sentence's id [default: the first sentence]
    #[arg(long)]
    id: Option<String>,
    /// Only the spans of this many tokens
    #[arg(long, value_name = "N")]
    level: Option<usize>,
}

/// How far the node is behind the best tree, if that is a finite number.
fn finite_behind(node: &LevelNode) -> Option<f32> {
    node.behind().filter(|behind| behind.is_finite())
}

fn node_json(node: &LevelNode, level: usize, grammar: &Grammar) -> serde_json::Value {
    let list = node.list.as_ref();
    serde_json::json!({
        "level": level,
        "span": node.span,
        "score": node.score,
        "behind": finite_behind(node),
        "rule": grammar.rule_of(node.production).to_string(),
        "gold": node.is_gold,
        "best": node.is_best,
        "key": list.and_then(|list| list.key),
        "conjuncts": list.map(|list| &list.conjuncts),
    })
}

fn node_row(node: &LevelNode, level: usize, grammar: &Grammar, sentence: &Sentence) -> Vec<String> {
    let mark = |is_marked: bool| if is_marked { "yes" } else { "" };
    row![
        level,
        node.span,
        format!("{:.2}", node.score),
        finite_behind(node).map(|behind| format!("{behind:.2}")).unwrap_or_default(),
        mark(node.is_gold),
        mark(node.is_best),
        grammar.rule_of(node.production),
        node.describe(sentence)
    ]
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let treebank = common.read_treebank(&args.corpora)?;
    let grammar = common.grammar_for(treebank.sentences())?;
    let index = args.id.as_deref().map_or(Ok(0), |id| options::find_sentence(&treebank, id))?;
    let sentence = treebank.sentence(index);
    let scorer = common.load_scorer(&grammar, treebank.sentences())?;
    let explanation = Explanation::of(&treebank, index, &grammar, &*scorer, 1, &Monitor::default())?;
    tagging::warn_if_tags_cannot_match(&grammar, &[sentence]);
    let trace = crate::chart::Trace::new(&grammar, &*scorer, sentence)?;
    if trace.is_thinned {
        output::note("the chart is too large to list whole, so unlikely conjuncts are left out");
    }
    let mut rows = vec![row!["level", "tokens", "score", "behind", "gold", "best", "rule", "node"]];
    let best = explanation.parses.first();
    for level in (1..=sentence.len()).filter(|&level| args.level.is_none_or(|only| only == level)) {
        for node in level_nodes(&treebank, index, &grammar, &trace, &explanation, best, level) {
            if common.json {
                out.json(&node_json(&node, level, &grammar))?;
            } else {
                rows.push(node_row(&node, level, &grammar, sentence));
            }
        }
    }
    if !common.json {
        out.table("rrrrllll", &rows)?;
    }
    Ok(())
}
