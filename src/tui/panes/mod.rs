//! The panes. Each has a file with its state, its commands and its drawing, and a line in [`all`].

mod arcs;
mod changes;
mod chart;
mod decide;
mod generated;
mod gold;
mod grammar;
mod history;
mod nodes;
mod pair;
mod preferences;
mod rules;
mod sentence;
mod sentences;
mod source;
mod suggestions;
mod suite;
mod trees;
mod tuning;
mod ways;
mod why;
mod words;

pub use self::grammar::edit_outside;
use super::app::Pane;
use crate::workbench::Workbench;

/// From left to right in each band, and in the order of the Tab key. The first is the home pane.
pub fn all(workbench: &Workbench) -> Vec<Box<dyn Pane>> {
    vec![
        Box::new(sentences::SentencesPane),
        Box::new(decide::DecidePane::default()),
        Box::new(chart::ChartPane::default()),
        Box::new(nodes::NodesPane),
        Box::new(trees::TreesPane::default()),
        Box::new(source::SourcePane::default()),
        Box::new(history::HistoryPane),
        Box::new(changes::ChangesPane::default()),
        Box::new(rules::RulesPane::default()),
        Box::new(preferences::PreferencesPane::default()),
        Box::new(words::WordsPane),
        Box::new(words::TermsPane),
        Box::new(arcs::ArcsPane),
        Box::new(arcs::TransitionsPane),
        Box::new(suite::SuitePane::default()),
        Box::new(generated::GeneratedPane::default()),
        Box::new(sentence::SentencePane::default()),
        Box::new(grammar::GrammarPane::new(workbench)),
        Box::new(why::WhyPane),
        Box::new(suggestions::SuggestionsPane),
        Box::new(pair::PairPane::default()),
        Box::new(ways::WaysPane),
        Box::new(gold::GoldPane::default()),
        Box::new(tuning::TuningPane),
    ]
}
