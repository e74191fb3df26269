//! Corrections are as safe as notes.

use super::*;
use crate::corpus::{Coordination, bracket};

fn corrected(workbench: &Workbench) -> Vec<usize> {
    workbench.treebank().unwrap().corrections().keys().copied().collect()
}

fn lists(brackets: &str) -> Vec<Coordination> {
    bracket::parse(brackets).unwrap().coordinations.unwrap()
}

fn gold_at(workbench: &Workbench, index: usize) -> String {
    let row = workbench.at(index);
    bracket::render(row.sentence(), row.treebank.annotation(index).unwrap_or_default())
}

fn with_corpus(text: &str) -> Place {
    let place = Place::new();
    fs::write(place.path("work/corpus.txt"), format!("{}\n{text}", bracket::HEADING)).unwrap();
    place
}

#[test]
fn a_correction_outlives_a_crash_and_follows_its_sentence_when_the_file_changes() {
    let place = Place::new();
    let mut open = place.open();
    open.0.go_to(0).set_gold(lists("{[tea] and [also milk]} .")).unwrap();
    open.0.go_to(2).set_aside().unwrap();
    assert_eq!((derivable(open.settle()), open.0.evaluation().finished().unwrap().figures.coverage.total), (2, 2));
    drop(open);

    let mut open = place.open();
    assert_eq!(corrected(&open.0), [0, 2]);
    assert_eq!(fs::read_to_string(place.path("work/corpus.txt")).unwrap(), CORPUS);

    let changed = "{[oats] or [rye]} .\n{[tea] and also [milk]} .\nWe sell {[figs] or [pears]} .\n";
    fs::write(place.path("work/corpus.txt"), changed).unwrap();
    let workbench = open.until(|workbench| workbench.at(0).sentence().tokens[0] == "oats");
    assert_eq!((corrected(workbench), workbench.waiting().len()), (vec![1], 1));
}

#[test]
fn a_correction_waits_when_its_words_change_until_the_user_attaches_it() {
    let line = |words: &str| format!("s1\t{{?}} {words} in the little shop on the corner of the old market square");
    let place = with_corpus(&line("Today we sell green tea and fresh milk"));
    let mut open = place.open();
    open.0.set_gold(lists("Today we sell {[green tea] and [fresh milk]}")).unwrap();
    fs::write(place.path("work/corpus.txt"), line("We sell green tea and fresh milk today")).unwrap();
    let workbench = open.until(|workbench| workbench.at(0).sentence().tokens[0] == "We");
    assert!(corrected(workbench).is_empty());
    let waiting = workbench.waiting()[0].clone();
    workbench.attach(&waiting, waiting.sentence()).unwrap();
    assert!(
        gold_at(workbench, 0).starts_with("We sell {[green tea] and [fresh milk]} today")
            && workbench.waiting().is_empty()
    );
    workbench.undo(false);
    workbench.drop_waiting(&waiting).unwrap();
    assert!(workbench.waiting().is_empty() && corrected(workbench).is_empty());
    workbench.undo(false);
    assert_eq!(*workbench.waiting(), [waiting]);
}

#[test]
fn writing_the_corpus_says_that_a_waiting_correction_is_not_in_it() {
    let place = with_corpus("s1\t{?} We sell tea and milk");
    let mut open = place.open();
    open.0.set_gold(lists("We sell {[tea] and [milk]}")).unwrap();
    fs::write(place.path("work/corpus.txt"), format!("{}\ns1\t{{?}} They sell tea and milk", bracket::HEADING))
        .unwrap();
    let workbench = open.until(|workbench| workbench.at(0).sentence().tokens[0] == "They");
    workbench.messages.dismiss();
    workbench.write_corpus(place.path("out.txt")).unwrap();
    let message = open.settle().messages.shown().unwrap().text;
    assert!(message.contains("it lacks 1 annotation whose words have changed"), "{message}");
}

#[test]
fn accepting_a_tree_keeps_the_gold_that_does_not_count() {
    let place = with_corpus("We sell green {[tea] and [milk]} ; {[red] , [blue]<>} .");
    let Open(workbench, _) = &mut place.open();
    workbench.accept(&lists("We sell {[green tea] and [milk]}")).unwrap();
    assert_eq!(gold_at(workbench, 0), "We sell {[green tea] and [milk]} ; {[red] , [blue]} .");
    workbench.accept(&[]).unwrap();
    assert_eq!(gold_at(workbench, 0), "We sell green tea and milk ; {[red] , [blue]} .");
    assert!(workbench.accept(&lists("We sell green {[tea] and [milk ; red]}")).is_err());
}

#[test]
fn the_decisions_on_a_half_annotated_sentence_survive_a_restart() {
    for crashes in [false, true] {
        let place = with_corpus("{?} We asked the keeper of the lighthouse and his daughter .");
        let mut open = place.open();
        open.until(|workbench| workbench.questions().is_some()).answer(0, false).unwrap();
        open.settle();
        let answers = open.0.answers(open.0.at(0)).to_vec();
        if !crashes {
            open.0.close().unwrap();
        }
        drop(open);
        let Open(workbench, _) = &place.open();
        assert_eq!((answers.len(), workbench.answers(workbench.at(0))), (1, &answers[..]), "{crashes}");
        assert!(corrected(workbench).is_empty());
    }
}

#[test]
fn undo_reaches_an_annotation_past_an_opened_grammar_and_then_leads_back_to_the_first() {
    let place = Place::new();
    let mut open = place.open();
    open.add_rule("SEP -> ';'").set_aside().unwrap();
    open.0.open_grammar("gapped").unwrap();
    open.0.undo(false);
    assert!(corrected(&open.0).is_empty() && open.0.draft.name() == "gapped.ron");
    open.0.undo(false);
    assert!(open.0.draft.name() == "g.ron" && open.0.draft.text().contains("';'"));
    open.0.undo(false);
    assert!(!open.0.draft.is_modified());
    (0..3).for_each(|_| open.0.redo(false));
    assert!(corrected(&open.0) == [0] && open.0.draft.name() == "gapped.ron" && !open.0.draft.is_modified());
}

#[test]
fn after_a_restart_undo_takes_back_no_edit_that_came_before_an_annotation() {
    let place = Place::new();
    let mut open = place.open();
    open.add_rule("SEP -> ';'").set_aside().unwrap();
    open.add_rule("CC -> 'plus'").close().unwrap();
    drop(open);
    let Open(workbench, _) = &mut place.open();
    (0..3).for_each(|_| workbench.undo(false));
    assert!(workbench.draft.text().contains("';'") && !workbench.draft.text().contains("'plus'"));
}

#[test]
fn a_change_of_phrases_alone_and_one_of_the_checked_corpus_are_read() {
    let mut place = Place::new();
    let tree = |object: &str| format!("(S (NP (NNS cats) (CC and) (NNS dogs)) (VP (VBP eat) ({object} (NN fish))))");
    fs::write(place.path("work/corpus.txt"), tree("NP")).unwrap();
    fs::write(place.path("work/check.txt"), "{[tea] and [milk]}\n").unwrap();
    place.launch.check = vec![place.path("work/check.txt").display().to_string()];
    let mut open = place.open();
    let phrases = open.0.at(0).sentence().constituents.clone();
    fs::write(place.path("work/corpus.txt"), tree("ADVP")).unwrap();
    open.until(|workbench| workbench.at(0).sentence().constituents != phrases);
    fs::write(place.path("work/check.txt"), "{[tea] and [milk]}\n{[tea] versus [milk]}\n").unwrap();
    open.until(|workbench| {
        workbench.check_figures().current().is_some_and(|checked| checked.figures.coverage.percent == 50.0)
    });
}

#[test]
fn the_selection_stays_in_place_when_its_sentence_goes_and_its_gold_fits_no_other_key() {
    let place = with_corpus("{?} It rained .\n{?} We sell tea and milk .\n{?} Cats or dogs are welcome .\n{?} So .\n");
    let mut open = place.open();
    open.0.go_to(1).accept(&lists("We sell {[tea] and [milk]} .")).unwrap();
    open.0.go_to(1);
    fs::write(place.path("work/corpus.txt"), "{?} It rained .\n{?} Cats or dogs are welcome .\n{?} So .\n").unwrap();
    let workbench = open.until(|workbench| workbench.treebank().unwrap().len() == 3);
    assert_eq!(workbench.selected_sentence().unwrap().tokens[0], "Cats");
    let (waiting, selected) = (workbench.waiting()[0].clone(), workbench.selected_id().unwrap());
    assert!(workbench.attach(&waiting, selected).unwrap_err().to_string().contains("key"));
}
