use super::*;
use crate::corpus::Corpus;
use crate::grammar::tests::builtin;

/// Stops the run after an epoch, as an interruption would.
struct StopsAfter(usize);

impl Observer for StopsAfter {
    fn notice(&mut self, _: &str) {}

    fn progress(&mut self, _: f64, _: usize) {}

    fn epoch(&mut self, epoch: &Epoch, _: usize) {
        if epoch.epoch == self.0 {
            std::panic::resume_unwind(Box::new(()));
        }
    }
}

/// Trains twice on the sample, once with an interruption, and returns the dev F1 of each epoch.
fn check_resuming(kind: Kind, config: Option<&str>, epochs: Option<usize>) -> Vec<f64> {
    let (folder, corpus, grammar) = (tempfile::tempdir().unwrap(), Corpus::open("sample").unwrap(), builtin("basic"));
    let config = config.map(|text| {
        std::fs::write(folder.path().join("config.ron"), text).unwrap();
        folder.path().join("config.ron").display().to_string()
    });
    let task = |name: &str, seed: u64| Task {
        kind,
        corpora: vec![corpus.sentences[..100].iter().collect()],
        dev: &corpus.sentences[..100],
        grammar: &grammar,
        keys: Keys::All,
        output: folder.path().join(name),
        config: config.clone(),
        epochs,
        seed,
        init: None,
        vectors: None,
        device: None,
        restart: false,
    };
    let unbroken = train(&task("unbroken", 1), &mut StopsAfter(0)).unwrap();
    let stopped =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| train(&task("resumed", 1), &mut StopsAfter(2))));
    assert!(stopped.is_err());
    assert!(
        format!("{:#}", train(&task("resumed", 2), &mut StopsAfter(0)).unwrap_err()).contains("other data or settings")
    );
    let resumed = train(&task("resumed", 1), &mut StopsAfter(1)).unwrap();
    assert!(resumed.iter().map(|epoch| epoch.loss as f32).eq(unbroken.iter().map(|epoch| epoch.loss as f32)));
    let bytes = |name: &str| std::fs::read(folder.path().join(name)).ok();
    assert!(bytes("resumed") == bytes("unbroken") && bytes("resumed.checkpoint").is_none());
    unbroken.iter().map(|epoch| epoch.exact_f1).collect()
}

#[test]
fn the_perceptron_learns_and_resumes_to_the_same_model() {
    let f1 = check_resuming(Kind::Alignment, None, Some(3));
    assert!(f1[2] > f1[0] && f1[2] > 65.0, "{f1:?}");
}

#[cfg(not(feature = "torch"))]
#[test]
fn a_build_without_torch_says_how_to_get_one() {
    assert!(Kind::Neural.check_build().unwrap_err().to_string().contains("scripts/build-torch.sh"));
}

/// One test, since libtorch's random generator belongs to the whole process.
#[cfg(feature = "torch")]
#[test]
fn both_networks_learn_and_resume_to_the_same_model() {
    // Its threads spin while they wait, which is ruinous beside other tests.
    tch::set_num_threads(1);
    let neural = "(sizes: (hidden: 32, layers: 2, pieces: 512), batch_tokens: 150, learning_rate: 0.01, dropout: 0.1)";
    assert!(check_resuming(Kind::Neural, Some(neural), Some(12)).into_iter().any(|f1| f1 > 55.0));
    let similarity = "(sizes: (hidden: 24, layers: 1, mlp: 48), pretraining_epochs: 8, one_best_epochs: 2, \
        n_best_epochs: 2, batch_size: 4, learning_rate: 0.01)";
    assert!(check_resuming(Kind::Similarity, Some(similarity), None)[11] > 55.0);
}
