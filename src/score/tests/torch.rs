//! What a GPU depends on, checked on libtorch's CPU device.

use crate::score::backend::torch::{OutOfMemory, Transfers, caught};
use crate::score::backend::{Architecture, Device, Engine};
use crate::score::model_file::ModelFile;
use crate::score::neural::Neural;
use crate::score::similarity::Similarity;
use anyhow::Result;

use crate::chart::{self, SearchOptions};
use crate::corpus::{Corpus, Pair, Sentence, Span};
use crate::grammar::tests::builtin;
use crate::score::{NamedModels, Scorer, ScorerOptions, ScoringRequest};

fn neural() -> Neural {
    let options = ScorerOptions { device: Some(Device::Cpu), ..ScorerOptions::default() };
    Neural::new(NamedModels::open("neural").unwrap().models(&options).unwrap(), 0, None)
}

fn similarity() -> Similarity {
    Similarity::new(ModelFile::open("similarity").unwrap(), Some(Device::Cpu)).unwrap()
}

fn transfers(engine: &Engine<impl Architecture>) -> Transfers {
    engine.torch().unwrap().ops.transfers.take()
}

fn best_scores(scorer: &dyn Scorer, sentences: &[Sentence]) -> Result<Vec<f32>> {
    let decoded =
        chart::decode(&builtin("basic"), scorer, &sentences.iter().collect::<Vec<_>>(), SearchOptions::best(1))?;
    Ok(decoded.iter().flat_map(|decoded| &decoded.parses).map(|parse| parse.score).collect())
}

#[test]
fn a_batch_takes_the_same_transfers_however_many_keys_it_has() {
    let (scorer, corpus) = (neural(), Corpus::open("sample").unwrap());
    let count = |sentences: &[Sentence]| {
        transfers(&scorer.models.first.engine);
        best_scores(&scorer, sentences).unwrap();
        transfers(&scorer.models.first.engine)
    };
    let one = count(&[Sentence::from_tokens("s", ["tea", "or", "milk"])]);
    assert_eq!((one.downloads, count(&corpus.sentences[..64])), (5, one));
}

#[test]
fn the_similarity_scorer_sends_only_row_numbers_at_each_level() {
    let (scorer, sentence) = (similarity(), Sentence::from_tokens("s", "We sell tea and fresh milk .".split(' ')));
    let pair = Pair { left: Span::token(2), link: Span::token(3), right: Span::new(4, 6) };
    let requests = [ScoringRequest { sentence: &sentence, links: vec![pair.link] }];
    let mut batch = scorer.prepare(&requests).unwrap();
    // The states of even one token are more than this.
    scorer.engine.torch().unwrap().ops.capacity = 10;
    let mut count = |pairs: &[Pair]| {
        transfers(&scorer.engine);
        batch.score_pairs(0, pairs).unwrap();
        transfers(&scorer.engine)
    };
    let one = count(&[pair]);
    assert_eq!((one.downloads, count(&[pair; 10])), (1, one));
}

#[test]
fn a_device_that_runs_out_of_memory_gets_smaller_batches_and_gives_the_same_scores() {
    let corpus = Corpus::open("sample").unwrap();
    let sentences: Vec<Sentence> =
        corpus.sentences.into_iter().filter(|sentence| sentence.len() < 20).take(60).collect();
    let (neural, similarity) = (neural(), similarity());
    check(&neural, &neural.models.first.engine, &sentences);
    check(&similarity, &similarity.engine, &sentences);

    fn check(scorer: &dyn Scorer, engine: &Engine<impl Architecture>, sentences: &[Sentence]) {
        let roomy = best_scores(scorer, sentences).unwrap();
        engine.torch().unwrap().ops.capacity = 400;
        let cramped = best_scores(scorer, sentences).unwrap();
        assert!(engine.torch().unwrap().ops.cut_to_fit(4) == 1 && roomy.len() == cramped.len());
        assert!(roomy.iter().zip(cramped).all(|(a, b)| (a - b).abs() < 1e-3));
        engine.torch().unwrap().ops.capacity = 1;
        assert!(best_scores(scorer, sentences).unwrap_err().is::<OutOfMemory>());
    }
}

#[test]
fn libtorchs_own_errors_are_told_apart() {
    let options = (tch::Kind::Float, tch::Device::Cpu);
    assert!(caught(|| tch::Tensor::empty([1 << 58], options)).unwrap_err().is::<OutOfMemory>());
    let other = caught(|| tch::Tensor::zeros([2], options).view([3])).unwrap_err().to_string();
    assert!(other.starts_with("libtorch failed") && other.contains("invalid") && other.len() < 300, "{other}");
}
