//! `conjunct find`

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;

use super::UsageError;
use super::options::CommonOptions;
use super::output::{self, Printer};
use super::work::WorkArgs;
use crate::corpus::{Coordination, Keys, Sentence, Span, native, printed};
use crate::eval::{NO_TAGGER, SearchedLists, SentenceQuery, Treebank};
use crate::export::{Provenance, Spreadsheet};
use crate::text::plural;

#[derive(clap::Args)]
#[command(after_help = "\
Before the pattern, or without one, label:NP, key:as_well_as and conjuncts:3+ narrow the search.

Examples:
  conjunct find \"'between' [..] 'and' [..]\" genia:train
  conjunct find '[..] .. [<RB> ..]' sample --in wrong
  conjunct find 'key:or conjuncts:3+' ewt:dev --format csv > lists.csv")]
pub struct Args {
    /// Two conjuncts in brackets with what stands around them, or tokens without brackets
    pattern: String,
    #[command(flatten)]
    work: WorkArgs,
    /// Which coordinations to look through [default: gold]
    #[arg(long = "in", value_name = "SIDE")]
    side: Option<SearchedLists>,
    /// What to print [default: text, or jsonl with --json]
    #[arg(long)]
    format: Option<FindFormat>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FindFormat {
    /// The id and the sentence with brackets
    Text,
    /// The native format, with the matching spans
    Jsonl,
    /// A row for each matching coordination, for a spreadsheet
    Csv,
}

const COLUMNS: [&str; 16] = [
    "id",
    "key",
    "label",
    "size",
    "conjuncts",
    "first_token",
    "last_token",
    "before",
    "coordination",
    "after",
    "sentence",
    "corpus",
    "grammar",
    "scorer",
    "keys",
    "search",
];

/// Adds the row of a coordination. Without one, the row shows the words that match.
fn add_row(
    sheet: &mut Spreadsheet<16>,
    provenance: &Provenance,
    sentence: &Sentence,
    list: Option<&Coordination>,
    span: Span,
) -> Result<()> {
    let words = |span: Span| sentence.words(span);
    let conjuncts: Vec<String> =
        list.iter().flat_map(|list| &list.conjuncts).map(|&conjunct| words(conjunct)).collect();
    sheet.add([
        &sentence.id,
        &list.and_then(|list| list.key).map(words).unwrap_or_default(),
        list.and_then(|list| list.label.as_deref()).unwrap_or_default(),
        &conjuncts.len().to_string(),
        &conjuncts.join(" | "),
        &(span.start() + 1).to_string(),
        &span.end().to_string(),
        &words(Span::new(0, span.start())),
        &words(span),
        &words(Span::new(span.end(), sentence.len())),
        &sentence.written_text(),
        &provenance.corpus,
        &provenance.grammar,
        &provenance.scorer,
        provenance.keys,
        &provenance.search,
    ])
}

/// A matching sentence, as `--json` prints it.
#[derive(Serialize)]
struct MatchJson<'a> {
    #[serde(flatten)]
    sentence: native::NativeLine<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    predicted: Option<&'a [Coordination]>,
    matches: Vec<Span>,
}

fn note_why_nothing_matches(query: &SentenceQuery, treebank: &Treebank) {
    if query.side == SearchedLists::Gold && !(0..treebank.len()).any(|index| treebank.has_gold(index)) {
        output::note("the corpus has no gold coordination; --in predicted looks through the best trees");
    }
    if let Some(pattern) = &query.pattern {
        for note in crate::eval::absent_tokens(pattern, treebank.sentences()) {
            output::note(&note);
        }
    }
}

pub fn run(args: Args, common: &CommonOptions, out: &mut Printer) -> Result<()> {
    let mut query = SentenceQuery::parse(&args.pattern)
        .map_err(|error| UsageError(format!("the pattern is not valid: {error}")))?;
    // A search loses nothing by looking through the lists without a key too.
    let mut common = common.clone();
    if !args.work.has_session() {
        common.settings.keys.get_or_insert(Keys::Any);
    }
    query.side = args.side.unwrap_or(query.side);
    let work = args.work.open(&common)?;
    let treebank = &work.treebank;
    // Only a search through predictions needs a grammar and a scorer.
    let run = if query.side == SearchedLists::Gold { None } else { Some(work.common.load_and_score(work.derive()?)?) };
    let mut provenance = Provenance { search: args.pattern.clone(), ..work.provenance(run.is_some()) };
    if let Some(side) = args.side {
        provenance.search = format!("in:{} {}", <&str>::from(side), args.pattern);
    }
    if run.is_none() {
        provenance.grammar = Provenance::NONE.into();
    }
    if query.uses_tags() {
        output::with_progress("tagging", |monitor| treebank.provide_tags(0..treebank.len(), monitor))?;
        if treebank.sentences().iter().any(|sentence| !sentence.has_any_tags()) {
            output::warn(&format!("the pattern's tags cannot match the untagged sentences: {NO_TAGGER}"));
        }
    }
    let predicted = |index: usize| run.as_ref().and_then(|run| run.predicted(index));
    let matching = |index: usize| Some((index, query.matches(treebank, index, predicted(index))?));
    let found: Vec<(usize, Vec<Span>)> = (0..treebank.len()).into_par_iter().filter_map(matching).collect();
    let count = found.len();
    let format = args.format.unwrap_or(if common.json { FindFormat::Jsonl } else { FindFormat::Text });
    let mut sheet = Spreadsheet::new(COLUMNS)?;
    for (index, matches) in found {
        let sentence = &*treebank.corrected(index);
        let predicted = predicted(index);
        match format {
            FindFormat::Text => {
                let shown = predicted.or(treebank.gold(index)).unwrap_or_default();
                out.fields(&[&sentence.id, &printed::write(sentence, shown)])?;
            }
            FindFormat::Jsonl => {
                out.json(&MatchJson { sentence: native::NativeLine::gold(sentence), predicted, matches })?
            }
            FindFormat::Csv => {
                let lists = query.matching_lists(treebank, index, predicted, &matches);
                if lists.is_empty() {
                    add_row(&mut sheet, &provenance, sentence, None, matches[0])?;
                }
                for list in lists {
                    add_row(&mut sheet, &provenance, sentence, Some(list), list.extent())?;
                }
            }
        }
    }
    if format == FindFormat::Csv {
        out.document(None, &sheet.finish()?)?;
    }
    if count == 0 {
        note_why_nothing_matches(&query, treebank);
    }
    output::report(&provenance.to_string());
    output::report(&format!("{count} of {} match", plural(treebank.len(), "sentence")));
    Ok(())
}
