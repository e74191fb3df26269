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

#[test]
fn the_perceptron_learns_and_resumes_to_the_same_model() {
    let (folder, corpus, grammar) = (tempfile::tempdir().unwrap(), Corpus::open("sample").unwrap(), builtin("basic"));
    let task = |name: &str, seed: u64| TrainingTask {
        kind: ScorerKind::Alignment,
        corpora: vec![corpus.sentences[..100].iter().collect()],
        dev: &corpus.sentences[..100],
        grammar: &grammar,
        keys: Keys::All,
        output: folder.path().join(name),
        config: None,
        epochs: Some(3),
        seed,
        init: None,
        vectors: None,
        encoder: None,
        adapter: false,
        teacher: None,
        unlabelled: Vec::new(),
        scoring: ScorerOptions::default(),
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
    assert!(
        !task("any", 1).teaches_gaps() && TrainingTask { grammar: &builtin("gapped"), ..task("any", 1) }.teaches_gaps()
    );
    assert!(unbroken[2].exact_f1 > unbroken[0].exact_f1.max(65.0));
}

#[cfg(not(feature = "torch"))]
#[test]
fn a_build_without_torch_says_how_to_get_one() {
    assert!(ScorerKind::Neural.check_build().unwrap_err().to_string().contains("scripts/build-torch.sh"));
}
