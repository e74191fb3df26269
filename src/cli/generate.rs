//! `conjunct generate`

use anyhow::Result;
use clap::builder::RangedU64ValueParser;
use serde_json::json;

use super::options::CommonOptions;
use super::output::{self, Printer};
use super::paths::InputPath;
use super::tagging;
use crate::corpus::{MAX_TOKENS, Sentence, native};
use crate::eval::{Treebank, suite};
use crate::generate::{self, GeneratedSentences, GenerationRequest};
use crate::grammar::Grammar;
use crate::text::plural;

const DEFAULT_LENGTH: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "\
Prints a sentence a line, short ones first, as a suite for `conjunct test` has them.

Examples:
  conjunct generate --grammar phrases --count 30 --max-length 8
  conjunct generate --grammar phrases --rule 'VP -> VS NP VP'
  conjunct generate sample --grammar basic --rule 'COORD -> CJT SEP COORD'")]
pub struct Args {
    /// With --rule and a grammar with roles, the sentences whose bracketings to show; else words for tags and *
    #[arg(value_name = "CORPUS")]
    corpora: Vec<InputPath>,
    /// How many lines to print
    #[arg(long, short = 'n', default_value_t = 20, value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=1_000_000))]
    count: usize,
    /// The most tokens in a sentence [default: 20, and any number for bracketings]
    #[arg(long, value_name = "L", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_TOKENS as u64))]
    max_length: Option<usize>,
    /// Only sentences that use this rule, or the corpus's bracketings that are lost without it
    #[arg(long)]
    rule: Option<String>,
    /// The same seed gives the same sentences
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
}

/// Prints the bracketings of the treebank's sentences that the grammar allows only with the rule numbered `rule`.
fn print_bracketings(
    args: &Args,
    grammar: &Grammar,
    rule: usize,
    treebank: &Treebank,
    common: &CommonOptions,
    out: &mut Printer,
) -> Result<()> {
    let max_length = args.max_length.unwrap_or(MAX_TOKENS);
    let scorer = common.load_scorer(grammar, treebank.sentences())?;
    let result = output::with_progress("parsing", |monitor| {
        generate::newly_allowed(grammar, rule, treebank, &*scorer, args.count, max_length, monitor)
    })?;
    // The search tags the sentences as it comes to them, the shortest first. So the tagger has seen those that have
    // tags now, and the shortest if the search began at all.
    let mut seen: Vec<&Sentence> = treebank.sentences().iter().filter(|sentence| sentence.has_any_tags()).collect();
    if args.count > 0
        && let Some(shortest) = treebank.sentences().iter().min_by_key(|sentence| sentence.len())
        && shortest.len() <= max_length
    {
        seen.push(shortest);
    }
    tagging::warn_if_tags_cannot_match(grammar, &seen);
    for found in &result.found {
        let mut sentence =
            Sentence { coordinations: Some(found.coordinations.clone()), ..treebank.sentence(found.sentence).clone() };
        if common.json {
            let mut line = serde_json::to_value(native::NativeLine::gold(&sentence))?;
            line["is_gold"] = json!(found.is_gold);
            out.json(&line)?;
        } else {
            if !grammar.uses_tags() {
                sentence.forget_tags();
            }
            out.line(suite::write(&sentence, &found.coordinations))?;
        }
    }
    if result.found.len() < args.count {
        let found = plural(result.found.len(), "bracketing");
        let among = if result.is_cut { "among the best trees of each sentence" } else { "in this corpus" };
        output::note(&format!("the rule newly allows {found} {among}"));
    }
    Ok(())
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let treebank = if args.corpora.is_empty() { None } else { Some(common.read_treebank(&args.corpora)?) };
    let grammar = common.grammar_for(treebank.iter().flat_map(|treebank| treebank.sentences()))?;
    let rule = args.rule.as_deref().map(|rule| grammar.find_rule(rule)).transpose()?;
    if let Some(rule) = rule
        && let Some(treebank) = &treebank
        && grammar.has_roles()
    {
        return print_bracketings(&args, &grammar, rule, treebank, common, out);
    }
    let max_length = args.max_length.unwrap_or(DEFAULT_LENGTH);
    let request = GenerationRequest { count: args.count, max_length, seed: args.seed };
    let GeneratedSentences { sentences, is_cut } = output::with_progress("generating", |monitor| {
        generate::sentences(&grammar, rule, treebank.as_deref(), request, monitor)
    })?;
    for sentence in &sentences {
        if common.json {
            out.json(&native::NativeLine::gold(sentence))?;
        } else {
            out.line(suite::write(sentence, &[]))?;
        }
    }
    let found = plural(sentences.len(), "sentence");
    if is_cut {
        output::note(&format!("the search ended with {found}, since preferences forbid so many; there may be more"));
    } else if sentences.len() < args.count {
        let with_rule = if rule.is_some() { " with this rule" } else { "" };
        output::note(&format!("the grammar has {found} of up to {}{with_rule}", plural(max_length, "token")));
    }
    Ok(())
}
