//! The grammar and the tagger that the workbench takes for a corpus in another language than English.

use super::*;

/// A workbench on a corpus for which the user has named neither a grammar nor a scorer.
fn with_defaults(corpus: &str) -> (Place, Open) {
    let mut place = Place::new();
    fs::write(place.path("work/corpus.txt"), corpus).unwrap();
    (place.launch.settings.grammar, place.launch.settings.scorer) = (None, None);
    let open = place.open();
    (place, open)
}

#[test]
fn a_scorer_of_many_languages_brings_its_tagger_and_its_grammar_unless_the_first_is_edited() {
    for (is_edited, expected) in [(false, "universal.ron"), (true, "english.ron")] {
        let (_place, mut open) = with_defaults("Wir kaufen Tee und die Milch.\n");
        assert_eq!(open.0.draft.name(), "english.ron");
        if is_edited {
            open.add_rule("CC -> 'und'");
        }
        open.0.switch_scorer("universal", false);
        assert_eq!(open.settle().draft.name(), expected);
        assert!(format!("{:?}", open.0.treebank().unwrap().tagger).contains("universal"));
    }
}

#[test]
fn a_typed_sentence_that_no_tagger_fits_gets_a_warning() {
    let (_place, mut open) = with_defaults("Wir|PRON kaufen|VERB {[Tee|NOUN] und|CCONJ [Milch|NOUN]}\n");
    for (line, is_warned_of) in [("Brot|NOUN oder|CCONJ Reis|NOUN", false), ("Wir essen das Brot und die Suppe.", true)]
    {
        open.0.messages.dismiss();
        open.0.add_typed(line).unwrap();
        let message = open.settle().messages.shown();
        assert_eq!(message.is_some_and(|message| message.text.contains("no tagger fits")), is_warned_of, "{line}");
    }
}
