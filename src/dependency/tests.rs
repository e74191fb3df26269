use super::transition::ParserState;
use super::*;
use crate::chart::Monitor;
use crate::corpus::{ArcLabel, Bunsetsu, Corpus, Span};

const SCHEDULE: Schedule = Schedule { oracle: Oracle::Dynamic, epochs: 5, k: 2, p: 0.1, seed: 1, no_margin: false };

fn successors(state: &ParserState) -> Vec<(Transition, ParserState)> {
    let after = |transition| {
        let mut next = state.clone();
        next.apply(transition);
        (transition, next)
    };
    state.options().into_iter().map(after).collect()
}

fn reachable(state: ParserState) -> Vec<ParserState> {
    successors(&state).into_iter().flat_map(|(_, next)| reachable(next)).chain([state]).collect()
}

fn with_heads(heads: &[Option<usize>]) -> Vec<Bunsetsu> {
    heads.iter().map(|&head| Bunsetsu { span: Span::EMPTY, head, label: ArcLabel::D }).collect()
}

/// The fewest wrong heads of any way to finish.
fn least_loss(state: &ParserState, gold: &[Option<usize>]) -> usize {
    let finished = || state.heads.iter().zip(gold).filter(|(head, gold)| head != gold).count();
    successors(state).iter().map(|(_, next)| least_loss(next, gold)).min().unwrap_or_else(finished)
}

#[test]
fn costs_match_exhaustive_search_in_every_state_for_every_tree() {
    let mut choices = 0;
    for length in 1..=6 {
        let states = reachable(ParserState::new(length));
        for gold in states.iter().filter(|state| state.options().is_empty()).map(|state| &state.heads) {
            for state in states.iter().filter(|state| state.options().len() == 2) {
                for (transition, next) in successors(state) {
                    assert_eq!(
                        state.cost(transition, &with_heads(gold)),
                        least_loss(&next, gold) - least_loss(state, gold),
                        "{state:?} {gold:?}"
                    );
                    choices += 1;
                }
            }
        }
    }
    assert!(choices > 3000, "{choices}");
}

#[test]
fn both_oracles_learn_the_sample_and_a_saved_model_parses_the_same() {
    let corpus = Corpus::open("sample-ja").unwrap();
    let sentences = with_bunsetsu(&corpus.sentences).unwrap();
    for oracle in [Oracle::Static, Oracle::Dynamic] {
        let model = train(&sentences, Schedule { oracle, ..SCHEDULE }, &Monitor::default()).unwrap();
        let trees = model.parse_all(&sentences);
        let found = Accuracy::of(sentences.iter().map(|(_, japanese)| *japanese).zip(&trees));
        assert_eq!(found.arcs, sentences.iter().map(|(_, japanese)| japanese.bunsetsu.len() - 1).sum::<usize>());
        assert!(found.accuracy > 97.0 && found.p_arcs.f1 > 90.0, "{found:?}");

        let file = tempfile::NamedTempFile::new().unwrap();
        model.to_file().unwrap().write(file.path()).unwrap();
        assert_eq!(DependencyModel::open(file.path().to_str()).unwrap().parse_all(&sentences), trees);
    }
}

#[test]
fn without_the_margin_only_mistakes_move_the_weights() {
    let mut corpus = Corpus::open("sample-ja").unwrap();
    let learns = |corpus: &Corpus, no_margin| {
        let model =
            train(&with_bunsetsu(&corpus.sentences).unwrap(), Schedule { no_margin, ..SCHEDULE }, &Monitor::default());
        model.unwrap().weights.iter().any(|&weight| weight != 0.0)
    };
    assert!(learns(&corpus, true));
    // An untrained parser hangs each bunsetsu from the next, so on such trees it makes no mistake.
    let untrained = DependencyModel { weights: vec![0.0; features::TABLE_SIZE] };
    for sentence in &mut corpus.sentences {
        let tree = untrained.parse(sentence, sentence.japanese.as_ref().unwrap());
        for (index, bunsetsu) in sentence.japanese.as_mut().unwrap().bunsetsu.iter_mut().enumerate() {
            (bunsetsu.head, bunsetsu.label) = (tree.heads[index], tree.labels[index]);
        }
    }
    assert!(learns(&corpus, false) && !learns(&corpus, true));
}

#[test]
fn irregular_arcs_are_counted_and_do_not_stop_training() {
    let mut corpus = Corpus::open("sample-ja").unwrap();
    let japanese = corpus
        .sentences
        .iter_mut()
        .filter_map(|sentence| sentence.japanese.as_mut())
        .find(|japanese| japanese.bunsetsu.len() == 5)
        .unwrap();
    japanese
        .bunsetsu
        .iter_mut()
        .zip([Some(2), Some(3), Some(4), Some(0), None])
        .for_each(|(bunsetsu, head)| bunsetsu.head = head);
    let sentences = with_bunsetsu(&corpus.sentences).unwrap();
    assert_eq!(
        IrregularArcs::count(sentences.iter().map(|(_, japanese)| *japanese)),
        IrregularArcs { crossing: 2, backward: 1 }
    );
    assert!(train(&sentences, SCHEDULE, &Monitor::default()).is_ok());
}

#[test]
fn a_forced_transition_is_taken_and_the_parse_reads_back_as_knp() {
    let (corpus, model) = (Corpus::open("sample-ja").unwrap(), DependencyModel::open(None).unwrap());
    let (sentence, japanese) = with_bunsetsu(&corpus.sentences).unwrap()[0];
    let (tree, decisions) = model.trace(sentence, japanese, &[]);
    let step = decisions.iter().position(|decision| decision.scores.is_some()).unwrap();
    let (forced, overruled) = model.trace(sentence, japanese, &[step]);
    assert!(
        overruled[step].is_forced
            && overruled[step].taken == decisions[step].taken.other()
            && forced.heads != tree.heads
    );

    let back = crate::corpus::tests::read(&to_knp(sentence, japanese, &forced).join("\n")).sentences.remove(0);
    assert_eq!((&back.id, &back.tokens), (&sentence.id, &sentence.tokens));
    assert_eq!(back.japanese.unwrap().bunsetsu.iter().map(|bunsetsu| bunsetsu.head).collect::<Vec<_>>(), forced.heads);
}
