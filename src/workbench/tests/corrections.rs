//! Corrections are as safe as notes.

use super::*;
use crate::corpus::bracket;
use crate::eval::{Correction, Status};

fn corrected(workbench: &Workbench) -> Vec<usize> {
    let mut all: Vec<usize> = workbench.corpora.treebank.as_ref().unwrap().corrections().keys().copied().collect();
    all.sort_unstable();
    all
}

#[test]
fn a_correction_outlives_a_crash_and_follows_its_sentence_when_the_file_changes() {
    let place = Place::new();
    let mut open = place.open();
    let lists = bracket::parse("{[tea] and [also milk]} .").unwrap().coordinations.unwrap();
    open.0.annotating.set_gold(0, lists, &mut open.0.corpora);
    open.0.annotating.set(2, Some(Correction::SetAside), &mut open.0.corpora);
    assert_eq!((derivable(open.settle()), open.0.evaluation.figures.unwrap().coverage.total), (2, 2));
    drop(open);

    let mut open = place.open();
    assert_eq!(corrected(&open.0), [0, 2]);
    assert_eq!(fs::read_to_string(place.path("work/corpus.txt")).unwrap(), CORPUS);

    fs::write(
        place.path("work/corpus.txt"),
        "{[oats] or [rye]} .\n{[tea] and also [milk]} .\nWe sell {[figs] or [pears]} .\n",
    )
    .unwrap();
    while open.settle().corpora.treebank.as_ref().unwrap().sentence(0).tokens[0] != "oats" {
        open.1.recv_timeout(Duration::from_secs(120)).unwrap();
    }
    assert_eq!((corrected(&open.0), open.0.waiting_corrections().len()), (vec![1], 1));
    assert_ne!(open.0.status(Row::Corpus(1)), Some(Status::Underivable));
}
