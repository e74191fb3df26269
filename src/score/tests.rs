#[cfg(feature = "torch")]
mod torch;

use super::backend::{Cpu, Loader, Matrix, Ops, Products, TensorStore, Weights};
use super::model_file::{ModelFile, ModelKind};
use super::*;
use crate::chart::{self, SearchOptions};
use crate::corpus::{Corpus, bracket};
use crate::grammar::tests::builtin;

fn sentence(words: &str) -> Sentence {
    Sentence::from_tokens("s", words.split(' '))
}

pub fn random_matrix(random: &mut fastrand::Rng, [rows, columns]: [usize; 2], spread: f32) -> Matrix {
    Matrix::from_values(columns, (0..rows * columns).map(|_| (2.0 * random.f32() - 1.0) * spread).collect())
}

fn best(scorer: &dyn Scorer, grammar: &str, sentence: &Sentence) -> chart::Decoded {
    chart::decode(&builtin(grammar), scorer, &[sentence], SearchOptions::best(1)).unwrap().remove(0)
}

#[test]
fn the_shipped_scorer_reads_untagged_text_and_keys_that_no_rule_had() {
    let scorer = load("neural", &ScorerOptions::default()).unwrap();
    for expected in [
        "We sell {[tea] , [milk] and [juice]} .",
        "The drug binds {[platelets] as well as [neutrophils]} .",
        "But nobody came .",
        "{[Maria plays chess] and [Omar plays tennis]} .",
        "{[The guests sat on the porch] and [their hosts poured wine]} .",
    ] {
        let untagged = Sentence::from_tokens("s", bracket::parse(expected).unwrap().tokens);
        assert_eq!(bracket::render(&untagged, &best(&*scorer, "english", &untagged).parses[0].coordinations), expected);
    }
    assert!(BUILTIN.iter().all(|(_, bytes)| bytes.len() <= 8_000_000));
}

const FIRST_RELEASE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/neural-v1.safetensors");

#[test]
fn a_model_of_format_1_gives_the_scores_that_the_first_release_gave() {
    let scorer = load(FIRST_RELEASE, &ScorerOptions::default()).unwrap();
    let tagged = bracket::parse("We|PRP sell|VBP green|JJ tea|NN ,|, IL-2|NN and|CC milk|NN .|.").unwrap();
    let parses =
        chart::decode(&builtin("english"), &*scorer, &[&tagged], SearchOptions::best(5)).unwrap().remove(0).parses;
    let expected = [0.0, -3.466_820_7, -3.513_79, -3.529_012_2, -3.550_091_7];
    assert!(parses.len() == 5 && parses.iter().zip(expected).all(|(parse, score)| (parse.score - score).abs() < 1e-5));
}

#[test]
fn eight_bits_halve_a_file_and_keep_each_weight_within_half_a_step() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut weights = Weights::from([("layer.weight".to_owned(), random_matrix(&mut random, [70, 100], 0.1))]);
    weights.get_mut("layer.weight").unwrap().row_mut(3).fill(0.0);
    let file = ModelFile::new(ModelKind::Neural, Language::English, &(), weights.clone()).unwrap();
    let (wide, narrow) = (file.to_bytes().unwrap(), file.in_eight_bits(true).to_bytes().unwrap());
    let states =
        |bytes: &[u8], version: &str| String::from_utf8_lossy(bytes).contains(&format!(r#"version\":{version}"#));
    assert!(narrow.len() * 10 < wide.len() * 6 && states(&wide, "1") && states(&narrow, "2"));
    let back = ModelFile::from_bytes(&narrow).unwrap();
    assert!(matches!(back.tensors["layer.weight"], backend::StoredMatrix::EightBits(_)));
    let back = back.into_weights();
    assert!(back.keys().eq(weights.keys()));
    let mut pairs = back["layer.weight"].values().iter().zip(weights["layer.weight"].values());
    assert!(pairs.all(|(a, b)| (a - b).abs() <= 0.1 / 254.0 + 1e-7));
}

#[test]
fn scorers_joined_by_a_plus_give_the_mean_of_their_differences_between_pairs() {
    let words = sentence("We sell green tea and fresh milk .");
    let pair = |start, end| Pair { left: Span::new(start, 4), link: Span::token(4), right: Span::new(5, end) };
    let lead = |name: &str| {
        let scores =
            score_pairs(&*load(name, &ScorerOptions::default()).unwrap(), &words, &[pair(2, 7), pair(0, 6)]).unwrap();
        scores[0] - scores[1]
    };
    let (one, other) = (lead("neural"), lead(FIRST_RELEASE));
    assert!((one - other).abs() > 1.0 && (lead(&format!("neural+{FIRST_RELEASE}")) - (one + other) / 2.0).abs() < 1e-3);
    let refusal = load("neural+alignment", &ScorerOptions::default()).err().unwrap();
    assert!(format!("{refusal:#}").contains("it holds an alignment scorer, not a neural scorer"));
}

#[test]
fn a_model_of_format_2_with_a_whole_encoder_gives_the_scores_that_libtorch_gave() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/encoder-v2.safetensors");
    let scorer = load(path, &ScorerOptions::default()).unwrap();
    let words = sentence("We sell green tea , IL-2 and milk .");
    let parses =
        chart::decode(&builtin("english"), &*scorer, &[&words], SearchOptions::best(4)).unwrap().remove(0).parses;
    let expected: [f32; 4] = [0.0000, -5.1113, -6.0115, -6.1581];
    assert!(parses.len() == 4 && parses.iter().zip(expected).all(|(parse, score)| (parse.score - score).abs() < 1e-3));
}

#[test]
fn a_scorer_and_a_tagger_share_one_model() {
    let options = ScorerOptions::default();
    let model = |options: &ScorerOptions| load::NamedModels::open("neural").unwrap().models(options).unwrap().first;
    let first = model(&options);
    assert!(std::sync::Arc::ptr_eq(&first, &model(&options.clone())));
    let tagger = Tagger::new(Some("neural"), &options);
    tagger.provide([&sentence("Tea and milk .")], Language::English).unwrap();
    assert_eq!(std::sync::Arc::strong_count(&first), 2);
}

/// A scorer without its bound, so that the chart prunes nothing.
struct Unpruned<T>(T);

impl Scorer for Unpruned<&dyn Scorer> {
    fn prepare<'a>(&'a self, requests: &'a [ScoringRequest<'a>]) -> Result<Box<dyn Batch + 'a>> {
        Ok(Box::new(Unpruned(self.0.prepare(requests)?)))
    }
}

impl Batch for Unpruned<Box<dyn Batch + '_>> {
    fn score(&mut self, queries: &mut [PairQuery]) -> Result<()> {
        self.0.score(queries)
    }
}

#[test]
fn pruning_by_regret_loses_no_tree_of_the_sample() {
    let (scorer, corpus) = (load("neural", &ScorerOptions::default()).unwrap(), Corpus::open("sample").unwrap());
    let sentences: Vec<&Sentence> = corpus.sentences.iter().filter(|sentence| sentence.len() < 30).collect();
    for (grammar, trees) in [(builtin("basic"), 1), (builtin("english"), 1), (builtin("english"), 3)] {
        let scores = |scorer: &dyn Scorer| {
            let decoded = chart::decode(&grammar, scorer, &sentences, SearchOptions::best(trees)).unwrap();
            decoded.into_iter().flat_map(|decoded| decoded.parses).map(|parse| parse.score).collect::<Vec<_>>()
        };
        let (pruned, full) = (scores(&*scorer), scores(&Unpruned(&*scorer)));
        assert!(pruned.len() == full.len() && pruned.iter().zip(&full).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}

#[test]
fn a_score_does_not_depend_on_the_batch_the_grammar_or_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let (one, other) =
        (sentence("We sell tea and fresh milk ."), sentence("Dogs bark , cats purr or birds sing in the yard"));
    let pair = Pair { left: Span::token(2), link: Span::token(3), right: Span::new(4, 6) };
    for name in ["neural", "similarity", "alignment"] {
        let open = || {
            load(name, &ScorerOptions { cache_folder: Some(folder.path().into()), ..ScorerOptions::default() }).unwrap()
        };
        let alone = score_pairs(&*load(name, &ScorerOptions::default()).unwrap(), &one, &[pair]).unwrap()[0];
        let requests = [
            ScoringRequest { sentence: &other, links: vec![Span::token(5)] },
            ScoringRequest { sentence: &one, links: vec![Span::token(1), pair.link] },
        ];
        let together = open().prepare(&requests).unwrap().score_pairs(1, &[pair]).unwrap()[0];
        let again = score_pairs(&*open(), &one, &[pair]).unwrap()[0];
        assert!((alone - together).abs() < 1e-3 && (alone - again).abs() < 1e-3, "{name}");
    }
    assert!(std::fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().metadata().unwrap().len() > 0);
}

#[test]
fn a_scorer_trained_without_gaps_is_not_misled_by_a_grammar_that_has_them() {
    let corpus = Corpus::open("sample").unwrap();
    let is_plain = |sentence: &&Sentence| sentence.len() < 16 && !sentence.text().contains([',', ';', ':']);
    for name in ["similarity", "alignment"] {
        let scorer = load(name, &ScorerOptions::default()).unwrap();
        for sentence in corpus.sentences.iter().filter(is_plain).take(20) {
            let score = |grammar| best(&*scorer, grammar, sentence).parses[0].score;
            assert!((score("gapped") - score("basic")).abs() < 1e-3, "{name}: {}", sentence.text());
        }
    }
    assert!(ModelFile::open("alignment-ja").unwrap().knows_gaps());
}

#[test]
fn a_budget_marks_what_it_prunes_as_approximate() {
    let words = sentence("We sell green tea from China and fresh milk from farms .");
    for name in ["similarity", "alignment"] {
        let scorer = |pair_budget| load(name, &ScorerOptions { pair_budget, ..ScorerOptions::default() }).unwrap();
        assert!(best(&*scorer(100), "gapped", &words).approximate);
        assert!(
            !best(&*scorer(100), "basic", &words).approximate && !best(&*scorer(10_000), "gapped", &words).approximate
        );
    }
}

#[test]
fn a_header_is_read_without_the_weights() {
    let bytes = BUILTIN[0].1;
    let end = 8 + u64::from_le_bytes(*bytes.first_chunk().unwrap()) as usize;
    let header = model_file::Header::peek(&bytes[..end]).unwrap();
    assert!(header.has_tagger() && header.language == Language::English);
    assert!(model_file::Header::peek(&bytes[..end / 2]).is_none());
    assert!(!load::header("alignment").unwrap().has_tagger());
    assert!(
        format!("{:#}", load("neural+Cargo.toml", &ScorerOptions::default()).err().unwrap())
            .contains("Cargo.toml: it is not a")
    );
}

#[test]
fn a_file_that_is_no_usable_model_says_what_it_is() {
    let cause = |bytes: &[u8]| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        format!("{:#}", load(file.path().to_str().unwrap(), &ScorerOptions::default()).err().unwrap())
    };
    let whole = BUILTIN[0].1;
    assert!(cause(&whole[..whole.len() / 2]).contains("truncated") && cause(&whole[..100]).contains("truncated"));
    assert!(cause(b"hello").contains("not a safetensors file"));
    assert!(cause(b"\x02\0\0\0\0\0\0\0{}").contains("not a Conjunct model"));
    let other =
        ModelFile::new(ModelKind::Dependency, Language::Japanese, &(), Default::default()).unwrap().to_bytes().unwrap();
    assert!(cause(&other).contains("it holds a dependency parser, not a scorer"));
    let (length, header) = other.split_at(8);
    let newer = str::from_utf8(header).unwrap().replace(r#"version\":1"#, r#"version\":7"#);
    assert!(cause(&[length, newer.as_bytes()].concat()).contains("version 7 is newer"));
    let mut file = ModelFile::from_bytes(whole).unwrap();
    file.tensors.remove("link.bias");
    assert!(cause(&file.to_bytes().unwrap()).contains("the tensor link.bias is missing"));
}

#[test]
fn a_scorer_knows_which_language_it_does_not_know() {
    let warning = |name: &str, corpus: &str| {
        let scorer = load(name, &ScorerOptions::default()).unwrap();
        language_warning(name, &*scorer, &Corpus::open(corpus).unwrap().sentences)
    };
    assert!(warning("neural", "sample-ja").unwrap().contains("alignment-ja"));
    assert!(warning("universal", "sample-raw").unwrap().contains("reads UPOS tags"));
    assert_eq!(warning("neural", "sample"), None);
    assert_eq!(Language::of(&vec![sentence("Wir verkaufen Tee und frische Milch vom Hof"); 10]), Language::Other);
    let of = |words: &str| Language::of(&[sentence(words)]);
    assert!(["Die Eule und der Fuchs jagen", "Nous vendons du thé et du lait"].map(of) == [Language::Other; 2]);
    assert!(["Owls hunt , mice die", "Los Angeles or Las Vegas", "tea"].map(of) == [Language::English; 3]);
}

#[test]
fn the_batched_lstm_matches_its_equations() {
    let (lengths, hidden) = ([2, 5, 1, 3], 3);
    let mut random = fastrand::Rng::with_seed(1);
    let mut weights = Weights::from([("input".to_owned(), random_matrix(&mut random, [11, 4], 2.0))]);
    for direction in ["forward", "backward"] {
        let name = |part: &str| format!("lstm0.{direction}.{part}");
        weights.insert(name("weight"), random_matrix(&mut random, [4 * hidden, 4], 0.5));
        weights.insert(name("recurrent"), random_matrix(&mut random, [4 * hidden, hidden], 0.5));
        weights.insert(name("bias"), Matrix::zeros(1, 4 * hidden));
    }
    let cpu = Cpu { products: Products::Exact };
    let layers = Loader::new(&cpu, &TensorStore::new(backend::store(weights.clone()))).bilstms(1, 4, hidden).unwrap();
    let output = cpu.bilstm(&layers[0], &weights["input"], &lengths);
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let sigmoid = |x: f32| 1.0 / (1.0 + (-x).exp());
    for ((start, length), (half, direction)) in backend::offsets(&lengths)
        .into_iter()
        .zip(lengths)
        .flat_map(|sentence| [(sentence, (0, "forward")), (sentence, (1, "backward"))])
    {
        let (mut state, mut cell) = (vec![0.0; hidden], vec![0.0; hidden]);
        for row in (0..length).map(|step| start + if half == 0 { step } else { length - 1 - step }) {
            let weight = |part: &str, unit: usize| weights[&format!("lstm0.{direction}.{part}")].row(unit);
            let gates: Vec<f32> = (0..4 * hidden)
                .map(|unit| {
                    dot(weight("weight", unit), weights["input"].row(row)) + dot(weight("recurrent", unit), &state)
                })
                .collect();
            for unit in 0..hidden {
                cell[unit] =
                    sigmoid(gates[hidden + unit]) * cell[unit] + sigmoid(gates[unit]) * gates[2 * hidden + unit].tanh();
                state[unit] = sigmoid(gates[3 * hidden + unit]) * cell[unit].tanh();
                assert!((output.row(row)[half * hidden + unit] - state[unit]).abs() < 1e-5);
            }
        }
    }
}
