use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::*;
use crate::corpus::Sentence;
use crate::score::backend::{self, Cpu, Loader, Matrix, Products, StoredMatrix, TensorStore, Tensors};
use crate::score::tests::random_matrix;

pub fn fixture(name: &str) -> Pretrained {
    Pretrained::in_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/encoders").join(name))
}

fn copy_of(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(fixture(name).folder).unwrap().flatten() {
        fs::write(folder.path().join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
    }
    folder
}

/// An encoder as a model file would hold it.
#[derive(Clone)]
struct Held {
    description: Description,
    tensors: Tensors,
}

impl Held {
    fn whole(encoder: &Pretrained) -> Self {
        let (description, weights) = import_whole(encoder).unwrap();
        Self { description, tensors: backend::store(weights) }
    }

    /// A random adapter of rank 2 on the top layer of a fixture.
    fn adapted(encoder: &Pretrained) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut tensors = Tensors::new();
        for (map, inputs, outputs) in [("attention", 8, 24), ("mix", 8, 8), ("expand", 8, 12), ("contract", 12, 8)] {
            for (factor, width) in [("down", inputs), ("up", outputs)] {
                let values = random_matrix(&mut random, [2, width], 0.5);
                tensors.insert(format!("encoder.1.{map}.{factor}"), StoredMatrix::Wide(values));
            }
        }
        Self { description: import_adapted(encoder, 2, 0.5).unwrap(), tensors }
    }

    /// The states of each sentence's words, between those of its start and its end.
    fn read(&self, sentences: &[Sentence], products: Products, cache: Option<&Path>) -> anyhow::Result<Matrix> {
        let mut tensors = self.tensors.clone();
        let opened = open(&self.description, &mut tensors, products, cache)?;
        tensors.extend(opened.pretrained);
        let (cpu, store) = (Cpu { products: opened.products }, TensorStore::new(tensors));
        let transformer = Transformer::load(&Loader::new(&cpu, &store).within("encoder"), &self.description)?;
        Ok(transformer.words(&cpu, &opened.reader.read(sentences.iter())?, None))
    }
}

fn states(encoder: &Pretrained, sentences: &[Sentence]) -> Matrix {
    Held::whole(encoder).read(sentences, Products::Exact, None).unwrap()
}

fn sentences() -> [Sentence; 2] {
    ["We sell green tea and milk .", "IL-2 binds"].map(|text| Sentence::from_tokens("", text.split(' ')))
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// `scripts/encoder_states.py` writes the expected states.
#[test]
fn hidden_states_are_those_of_the_transformers_library() {
    #[derive(Deserialize)]
    struct Expected {
        words: Vec<String>,
        states: Vec<Vec<f32>>,
    }
    let own = std::env::var_os("ENCODER").map(|folder| Pretrained::in_folder(&PathBuf::from(folder)));
    for encoder in ["bert", "distilbert", "electra", "roberta"].map(fixture).into_iter().chain(own) {
        let expected: Vec<Expected> =
            serde_json::from_slice(&fs::read(encoder.folder.join("states.json")).unwrap()).unwrap();
        let sentences: Vec<Sentence> = expected.iter().map(|one| Sentence::from_tokens("", &one.words)).collect();
        let (found, mut row, mut most) = (states(&encoder, &sentences), 0, 0.0_f32);
        for sentence in &expected {
            for (token, state) in sentence.states.iter().enumerate() {
                most = most.max(distance(found.row(row + 1 + token), state));
            }
            row += sentence.words.len() + 2;
        }
        println!("{}: {most}", encoder.name);
        assert!(row == found.rows() && most < 1e-3);
    }
}

#[test]
fn every_piece_knows_the_row_of_its_word_in_each_window() {
    let mut held = Held::whole(&fixture("bert"));
    let reader = open(&held.description, &mut held.tensors, Products::Exact, None).unwrap().reader;
    let long = Sentence::from_tokens("", ["tea", "IL-2"].repeat(30));
    let pieces = reader.read([&long, &sentences()[0]].into_iter()).unwrap();
    assert!(pieces.lengths.len() > 3 && pieces.rows.len() == pieces.ids.len());
    for (row, (&first, &last)) in (0..).zip(pieces.firsts.iter().zip(&pieces.lasts)) {
        assert_eq!([pieces.rows[first as usize], pieces.rows[last as usize]], [row; 2]);
    }
}

#[cfg(feature = "torch")]
#[test]
fn a_masked_word_is_embedded_as_the_mask_and_the_others_stay() {
    let mut held = Held::whole(&fixture("bert"));
    let reader = open(&held.description, &mut held.tensors, Products::Exact, None).unwrap().reader;
    let masked = |word: &str| {
        let mut pieces = reader.read([&Sentence::from_tokens("", [word, "and", "milk"])].into_iter()).unwrap();
        let before = pieces.embedded.clone();
        reader.mask(&mut pieces, |row| row == 1).unwrap();
        assert!(before.row(1) != pieces.embedded.row(1) && before.row(2) == pieces.embedded.row(2));
        pieces.embedded
    };
    assert_eq!(masked("tea"), masked("the"));
}

#[test]
fn each_word_of_a_long_sentence_is_read_in_the_window_that_it_is_most_central_to() {
    // Each of these words is one piece, and a window holds 38.
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<&str> = (0..100).map(|_| ["tea", "milk", "and", "or", "the"][random.usize(..5)]).collect();
    let read = |range: std::ops::Range<usize>| {
        states(&fixture("bert"), &[Sentence::from_tokens("", words[range].iter().copied())])
    };
    let whole = read(0..100);
    for (token, window) in [(0, 0), (27, 0), (30, 19), (55, 38), (75, 57), (80, 62), (99, 62)] {
        assert!(distance(whole.row(1 + token), read(window..window + 38).row(1 + token - window)) < 1e-4, "{token}");
    }
    let odd = Sentence::from_tokens("", ["\u{200b}".to_owned(), "acgt-".repeat(500)]);
    assert_eq!(states(&fixture("bert"), &[odd]).rows(), 4);
}

#[test]
fn a_folder_that_cannot_be_used_says_why() {
    let cause = |change: &dyn Fn(&Path)| {
        let folder = copy_of("bert");
        change(folder.path());
        format!("{:#}", import_whole(&Pretrained::in_folder(folder.path())).unwrap_err())
    };
    let edited = |name: &str, old: &str, new: &str| {
        cause(&|folder| {
            let text = fs::read_to_string(folder.join(name)).unwrap();
            fs::write(folder.join(name), text.replace(old, new)).unwrap();
        })
    };
    let renamed = |old: &str, new: &str| cause(&|folder| fs::rename(folder.join(old), folder.join(new)).unwrap());
    assert!(edited("config.json", "\"bert\"", "\"gpt2\"").contains("its architecture is gpt2"));
    assert!(
        edited("config.json", "\"num_hidden_layers\": 2", "\"num_hidden_layers\": 3").contains("no encoder.layer.2.")
    );
    assert!(
        edited("config.json", "\"num_attention_heads\": 2", "\"num_attention_heads\": 3").contains("do not divide")
    );
    assert!(edited("config.json", "{", "").contains("config.json is not valid JSON"));
    assert!(edited("vocab.txt", "[MASK]", "[MASK]\nextra").contains("but its model only"));
    assert!(renamed("model.safetensors", "pytorch_model.bin").contains("save_pretrained"));
    assert!(renamed("vocab.txt", "words.txt").contains("neither tokenizer.json nor vocab.txt"));
    assert!(
        edited("tokenizer_config.json", "BertTokenizer", "BertJapaneseTokenizer").contains("a BertJapaneseTokenizer")
    );
    let by_mecab =
        edited("tokenizer_config.json", "tokenizer_class\": \"BertTokenizer", "word_tokenizer_type\": \"mecab");
    assert!(by_mecab.contains("splits by mecab"));
    let unnamed = cause(&|folder| {
        fs::remove_file(folder.join("tokenizer_config.json")).unwrap();
        fs::write(folder.join("vocab.txt"), "[PAD]\n[UNK]\n[CLS]\n[SEP]\n日本\n##語\n").unwrap();
    });
    assert!(unnamed.contains("BertJapaneseTokenizer"));
}

#[test]
fn an_adapter_adds_the_product_of_its_factors_to_the_weights() {
    let adapted = Held::adapted(&fixture("roberta"));
    let mut changed = Held::whole(&fixture("roberta"));
    for map in ["attention", "mix", "expand", "contract"] {
        let [down, up] =
            ["down", "up"].map(|part| adapted.tensors[&format!("encoder.1.{map}.{part}")].clone().into_matrix());
        let Some(StoredMatrix::Wide(weight)) = changed.tensors.get_mut(&format!("encoder.1.{map}.weight")) else {
            panic!()
        };
        for output in 0..weight.rows() {
            for input in 0..weight.columns() {
                weight.row_mut(output)[input] +=
                    (0..2).map(|unit| up.row(unit)[output] * down.row(unit)[input]).sum::<f32>();
            }
        }
    }
    let read = |held: &Held, products| held.read(&sentences(), products, None).unwrap().into_values();
    let expected = read(&changed, Products::Exact);
    assert!(distance(&read(&adapted, Products::Exact), &expected) < 1e-4);
    let rounding = distance(&read(&adapted, Products::EightBits), &expected);
    let adaptation = distance(states(&fixture("roberta"), &sentences()).values(), &expected);
    assert!(rounding > 0.0 && rounding < adaptation / 5.0, "{rounding} {adaptation}");
}

#[test]
fn in_eight_bits_a_sentence_has_the_same_states_in_any_batch() {
    let adapted = Held::adapted(&fixture("roberta"));
    let together = adapted.read(&sentences(), Products::EightBits, None).unwrap();
    let alone = adapted.read(&sentences()[1..], Products::EightBits, None).unwrap();
    assert!(together.values().ends_with(alone.values()));
}

#[test]
fn prepared_weights_come_back_from_the_cache_unless_they_or_their_source_are_damaged() {
    let (folder, cache) = (copy_of("roberta"), tempfile::tempdir().unwrap());
    let adapted = Held::adapted(&Pretrained::in_folder(folder.path()));
    let read = || adapted.read(&sentences(), Products::EightBits, Some(cache.path()));
    let first = read().unwrap();
    let files = fs::read_dir(cache.path().join("encoders")).unwrap().flatten().map(|entry| entry.path());
    let prepared = files.into_iter().find(|path| path.extension().is_some_and(|end| end == "prepared")).unwrap();
    let written = || fs::metadata(&prepared).unwrap().modified().unwrap();
    let before = written();
    assert!(read().unwrap() == first && written() == before);

    let damage = |path: &Path| {
        let mut bytes = fs::read(path).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(path, bytes).unwrap();
        // A quick test can end within one tick of the file system's clock.
        fs::File::options().append(true).open(path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    };
    damage(&prepared);
    assert!(read().unwrap() == first && written() != std::time::UNIX_EPOCH);
    damage(&folder.path().join("model.safetensors"));
    assert!(read().unwrap_err().to_string().contains("model.safetensors is damaged or is another file"));
}
