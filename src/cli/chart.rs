//! `conjunct chart`

use anyhow::Result;

use super::options::{self, CommonOptions};
use super::output::{self, Printer, row};
use super::paths::InputPath;
use super::tagging;
use crate::chart::{Derivation, Monitor, Way, Ways, for_each_ways};
use crate::corpus::{Sentence, Span};
use crate::explain::{Explanation, LevelNode, level_nodes};
use crate::grammar::{Grammar, SymbolId};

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
    /// List at most this many ways of building each symbol over its span [default: all, or 3 under a grammar with roles]
    #[arg(long, value_name = "N")]
    ways: Option<usize>,
}

/// A grammar with roles can divide nearly any span anywhere, so only its best ways are listed unless more are asked for.
const WAYS_WITH_ROLES: usize = 3;

/// The ways of a node's symbol over its span that are printed.
struct ListedWays {
    ways: Ways,
    /// How many further ones were found.
    left_out: usize,
}

/// A way's children, each with its words.
fn division(way: &Way, grammar: &Grammar, sentence: &Sentence) -> String {
    let child = |&(symbol, span): &(SymbolId, Span)| format!("[{} {}]", grammar.term(symbol), sentence.words(span));
    way.children.iter().map(child).collect::<Vec<_>>().join(" ")
}

fn way_json(way: &Way, grammar: &Grammar, best: Option<&Derivation>) -> serde_json::Value {
    let child = |&(symbol, span): &(SymbolId, Span)| serde_json::json!({"symbol": grammar.term(symbol).to_string(), "span": span});
    serde_json::json!({
        "rule": grammar.rule_of(way.production).to_string(),
        "children": way.children.iter().map(child).collect::<Vec<_>>(),
        "score": way.score,
        "count": way.count.to_string(),
        "best": best.is_some_and(|tree| way.is_in(tree)),
    })
}

/// The rows under a node that has more than one way.
fn way_rows(
    listed: &ListedWays,
    grammar: &Grammar,
    sentence: &Sentence,
    best: Option<&Derivation>,
) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    if listed.ways.all.len() + listed.left_out < 2 {
        return rows;
    }
    for way in &listed.ways.all {
        let is_best = if best.is_some_and(|tree| way.is_in(tree)) { "yes" } else { "" };
        let rule = format!("  {}", grammar.rule_of(way.production));
        let trees = format!("{} × {}", way.count.short(), division(way, grammar, sentence));
        rows.push(row!["", "way", format!("{:.2}", way.score), "", "", is_best, rule, trees]);
    }
    if listed.left_out > 0 || listed.ways.is_cut {
        let at_least = if listed.ways.is_cut { "at least " } else { "" };
        rows.push(row![
            "",
            "",
            "",
            "",
            "",
            "",
            format!("  and {at_least}{}", crate::text::plural(listed.left_out, "more way"))
        ]);
    }
    rows
}

/// How far the node is behind the best tree, if that is a finite number.
fn finite_behind(node: &LevelNode) -> Option<f32> {
    node.behind().filter(|behind| behind.is_finite())
}

fn node_json(node: &LevelNode, grammar: &Grammar) -> serde_json::Value {
    let list = node.list.as_ref();
    serde_json::json!({
        "level": node.span.len(),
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

fn node_row(node: &LevelNode, grammar: &Grammar, sentence: &Sentence) -> Vec<String> {
    let mark = |is_marked: bool| if is_marked { "yes" } else { "" };
    row![
        node.span.len(),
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
    let levels = (1..=sentence.len()).filter(|&level| args.level.is_none_or(|only| only == level));
    let nodes: Vec<LevelNode> =
        levels.flat_map(|level| level_nodes(&treebank, index, &grammar, &trace, &explanation, best, level)).collect();
    let item_of = |node: &LevelNode| (grammar.production(node.production).lhs, node.span);
    let most = args.ways.unwrap_or(if grammar.has_roles() { WAYS_WITH_ROLES } else { usize::MAX });
    let mut all_ways = Vec::new();
    let wanted: Vec<_> = nodes.iter().map(item_of).collect();
    for_each_ways(&grammar, &*scorer, sentence, &wanted, &Monitor::default(), |mut ways| {
        let left_out = ways.all.len().saturating_sub(most);
        ways.all.truncate(most);
        ways.all.shrink_to_fit();
        all_ways.push(ListedWays { ways, left_out });
    })?;
    let best = best.map(|best| &best.derivation);
    // Several nodes may be of one symbol over one span, and the table lists its ways under the first.
    let mut printed = std::collections::BTreeSet::new();
    for (node, listed) in nodes.iter().zip(&all_ways) {
        if common.json {
            let mut json = node_json(node, &grammar);
            json["ways"] = listed.ways.all.iter().map(|way| way_json(way, &grammar, best)).collect();
            json["more_ways"] = (listed.left_out > 0 || listed.ways.is_cut).into();
            out.json(&json)?;
        } else {
            rows.push(node_row(node, &grammar, sentence));
            if printed.insert(item_of(node)) {
                rows.extend(way_rows(listed, &grammar, sentence, best));
            }
        }
    }
    if !common.json {
        out.table("rrrrllll", &rows)?;
    }
    Ok(())
}
