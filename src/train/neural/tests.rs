use super::*;
use crate::corpus::{Corpus, Keys, Pair, Sentence, Span};
use crate::grammar::tests::builtin;
use crate::score::backend::Device;
use crate::score::{ScorerOptions, score_pairs};
use crate::train::schedule::Trainer as _;
use crate::train::{Epoch, ScorerKind};

struct Silent;

impl Observer for Silent {
    fn notice(&mut self, _: &str) {}

    fn progress(&mut self, _: f64, _: usize) {}

    fn epoch(&mut self, _: &Epoch, _: usize) {}
}

/// A tiny network on the sample, with nothing left to chance but its start and its batches.
fn with_trainer<T>(change: impl FnOnce(&mut TrainingTask), test: impl FnOnce(&mut NeuralTrainer) -> T) -> T {
    let (folder, corpus, grammar) = (tempfile::tempdir().unwrap(), Corpus::open("sample").unwrap(), builtin("basic"));
    let config = folder.path().join("config.ron");
    let settings = "(sizes: (hidden: 8, layers: 1, pieces: 64), batch_tokens: 300, dropout: 0.0, word_dropout: 0.0, \
        tag_dropout: 0.0, recombined: 0.0, bfloat16: false)";
    std::fs::write(&config, settings).unwrap();
    let mut task = TrainingTask {
        kind: ScorerKind::Neural,
        corpora: vec![corpus.sentences.iter().filter(|sentence| sentence.len() < 20).take(60).collect()],
        dev: &[],
        grammar: &grammar,
        keys: Keys::All,
        output: folder.path().join("model"),
        config: Some(config.display().to_string()),
        epochs: None,
        seed: 1,
        init: None,
        vectors: None,
        encoder: None,
        adapter: false,
        teacher: None,
        unlabelled: Vec::new(),
        scoring: ScorerOptions { device: Some(Device::Cpu), ..ScorerOptions::default() },
        restart: false,
    };
    change(&mut task);
    test(&mut NeuralTrainer::new(&task, &mut Silent).unwrap())
}

/// The mean loss, and the number of steps.
fn epoch(trainer: &mut NeuralTrainer) -> (f64, usize) {
    let mut steps = 0;
    (trainer.train(0, &mut fastrand::Rng::with_seed(1), &mut |_| steps += 1).unwrap(), steps)
}

#[test]
fn a_step_waits_for_the_device_once() {
    with_trainer(
        |task| task.teacher = Some("neural".into()),
        |trainer| {
            trainer.optimiser.torch.transfers.take();
            let (_, steps) = epoch(trainer);
            assert!(steps > 1 && trainer.optimiser.torch.transfers.get().downloads == steps);
        },
    );
}

#[test]
fn a_batch_that_does_not_fit_trains_in_halves_to_the_same_loss() {
    let loss = |capacity: usize| {
        with_trainer(
            |_| {},
            |trainer| {
                trainer.optimiser.torch.capacity = capacity;
                (epoch(trainer).0, trainer.optimiser.torch.cut_to_fit(2))
            },
        )
    };
    let ((whole, unhalved), (halved, rest)) = (loss(usize::MAX), loss(1500));
    assert!((unhalved, rest) == (2, 1) && (whole / halved - 1.0).abs() < 1e-4, "{whole} {halved}");
}

#[test]
fn an_encoder_learns_but_its_embeddings_stay() {
    let pretrained = encoder::tests::fixture("bert");
    let (_, before) = encoder::import_whole(&pretrained).unwrap();
    let after = with_trainer(
        |task| task.encoder = Some(pretrained),
        |trainer| {
            epoch(trainer);
            trainer.model().unwrap().into_weights()
        },
    );
    for (name, weight) in &before {
        assert_eq!(after[name] == *weight, encoder::is_embedding(name), "{name}");
    }
}

#[test]
fn a_file_with_an_adapter_holds_none_of_the_encoders_weights() {
    let change = |task: &mut TrainingTask| {
        task.encoder = Some(encoder::tests::fixture("roberta"));
        task.adapter = true;
    };
    let weights = with_trainer(change, |trainer| {
        epoch(trainer);
        trainer.model().unwrap().into_weights()
    });
    let own: Vec<&String> = weights.keys().filter(|name| name.starts_with(encoder::PREFIX)).collect();
    assert!(own.len() == 16 && own.iter().all(|name| name.ends_with(".down") || name.ends_with(".up")), "{own:?}");
    assert!(weights["encoder.1.mix.up"].values().iter().any(|&value| value != 0.0));
}

#[test]
fn hints_are_added_to_a_trained_adapter_and_learn_and_both_back_ends_read_them_alike() {
    let with_adapter = |task: &mut TrainingTask| {
        task.encoder = Some(encoder::tests::fixture("roberta"));
        task.adapter = true;
    };
    let first = with_trainer(with_adapter, |trainer| trainer.model().unwrap());
    let with_hints = |task: &mut TrainingTask| {
        std::fs::write(task.config.as_ref().unwrap(), "(hints: true, mask_share: 0.2, learning_rate: 0.05)").unwrap();
        task.init = Some(first);
    };
    let (before, after) = with_trainer(with_hints, |trainer| {
        let before = trainer.model().unwrap();
        epoch(trainer);
        (before, trainer.model().unwrap())
    });
    assert!(before.into_weights()["hints.tags"] != after.clone().into_weights()["hints.tags"]);
    let sentence = crate::corpus::bracket::parse("tea|NN and|CC milk|NN").unwrap();
    let pair = Pair { left: Span::token(0), link: Span::token(1), right: Span::token(2) };
    let score = |device| {
        let scorer = after.clone().into_scorer(&ScorerOptions { device, ..ScorerOptions::default() }).unwrap();
        score_pairs(&*scorer, &sentence, &[pair]).unwrap()[0]
    };
    assert!((score(None) - score(Some(Device::Cpu))).abs() < 0.1);
}

#[test]
fn a_lesson_shares_its_sentence_with_the_gold_and_comes_back_from_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let options = ScorerOptions { cache_folder: Some(folder.path().into()), ..ScorerOptions::default() };
    // The gold is not what the teacher reads here.
    let gold = crate::corpus::bracket::parse("{[We sell tea] and [milk]} .").unwrap();
    let bare = Sentence::from_tokens("", &gold.tokens);
    let consult = || Teacher::consult("neural", [&gold].into_iter(), &options, &mut Silent).unwrap();
    let (fresh, cached) = (consult(), consult());
    assert!(fresh.lesson(&gold) == cached.lesson(&gold) && fresh.standard == cached.standard);
    let share = |sentence: &Sentence, pair: [usize; 4]| -> f32 {
        let example =
            example::Example::new(std::borrow::Cow::Borrowed(sentence), cached.lesson(sentence), 0.25, Keys::All);
        example.links.iter().flat_map(|link| &link.pairs).filter(|own| own.0 == pair).map(|own| own.1).sum()
    };
    let (taught, annotated) = ([2, 3, 4, 5], [0, 3, 4, 5]);
    assert!(share(&bare, taught) > 0.8 && (share(&gold, taught) - 0.25 * share(&bare, taught)).abs() < 1e-6);
    assert!((share(&gold, annotated) - 0.75 - 0.25 * share(&bare, annotated)).abs() < 1e-6);
}

#[test]
fn new_words_and_a_new_tagger_leave_a_models_scores_as_they_were() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/neural-v1.safetensors");
    let first = ModelFile::open(path).unwrap();
    let change = |task: &mut TrainingTask| {
        std::fs::write(task.config.as_ref().unwrap(), "(new_words: 5, tag_loss: 0.3)").unwrap();
        task.init = Some(first.clone());
    };
    let grown = with_trainer(change, |trainer| trainer.model().unwrap());
    let network: Network = grown.model(ModelKind::Neural).unwrap();
    assert!(network.tagger && network.words.size() == 9 + 5 && network.words.row("the") > 8);
    let sentence = Sentence::from_tokens("", "the tea and the milk".split(' '));
    let pair = Pair { left: Span::new(0, 2), link: Span::token(2), right: Span::new(3, 5) };
    let score = |file: ModelFile| {
        score_pairs(&*file.into_scorer(&ScorerOptions::default()).unwrap(), &sentence, &[pair]).unwrap()
    };
    assert!((score(grown)[0] - score(first)[0]).abs() < 1e-5);
}
