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
mod suggestions;
mod suite;
mod trees;
mod tuning;
mod why;
mod words;

pub use self::grammar::edit_outside;
use super::app::Pane;
use crate::workbench::Workbench;

/// From left to right in each band, and in the order of the Tab key. The first is the home pane.
pub fn all(workbench: &Workbench) -> Vec<Box<dyn Pane>> {
    vec![
        Box::new(sentences::Sentences),
        Box::new(decide::Decide::default()),
        Box::new(chart::Chart::default()),
        Box::new(nodes::Nodes),
        Box::new(trees::Trees::default()),
        Box::new(history::History),
        Box::new(changes::Changes::default()),
        Box::new(rules::Rules::default()),
        Box::new(preferences::Preferences::default()),
        Box::new(words::Words),
        Box::new(words::Terms),
        Box::new(arcs::Arcs),
        Box::new(arcs::Transitions),
        Box::new(suite::SuitePane::default()),
        Box::new(generated::Generated::default()),
        Box::new(sentence::WholeSentence),
        Box::new(grammar::GrammarPane::new(workbench)),
        Box::new(why::Why),
        Box::new(suggestions::Suggestions),
        Box::new(pair::PairView::default()),
        Box::new(gold::Gold::default()),
        Box::new(tuning::Tuning),
    ]
}
