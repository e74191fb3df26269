//! The native half of the Python package. It hands plain values to `python/conjunct`, which gives them their classes.

mod values;
mod workers;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use conjunct::{Cancellation, Sentence};
use pyo3::prelude::*;
use rayon::prelude::*;

use self::values::{ParsedSentence, Tokens};

/// One argument of `Parser.parse`.
#[derive(FromPyObject)]
enum Document {
    Text(String),
    Sentences(Vec<Tokens>),
}

impl Document {
    fn into_sentences(self) -> Vec<Sentence> {
        match self {
            Self::Text(text) => Sentence::all_in(&text),
            Self::Sentences(sentences) => sentences.into_iter().map(Tokens::into_sentence).collect(),
        }
    }
}

/// The sentences of each document, and why the scorer may not suit them.
type ParsedDocuments = (Vec<Vec<ParsedSentence>>, Option<String>);

fn parse_together(
    parser: &conjunct::Parser,
    documents: Vec<Document>,
    trees: usize,
    cancellation: &Cancellation,
) -> anyhow::Result<ParsedDocuments> {
    let documents: Vec<Vec<Sentence>> = documents.into_par_iter().map(Document::into_sentences).collect();
    let sizes: Vec<usize> = documents.iter().map(Vec::len).collect();
    let sentences: Vec<Sentence> = documents.into_iter().flatten().collect();
    let warning = if sentences.is_empty() { None } else { parser.warning(&sentences) };
    let analyses = parser.analyse(sentences, trees, cancellation)?;
    let mut parsed = analyses.into_par_iter().map(ParsedSentence::from).collect::<Vec<_>>().into_iter();
    Ok((sizes.into_iter().map(|size| parsed.by_ref().take(size).collect()).collect(), warning))
}

/// A loaded grammar and scorer.
#[pyclass(frozen, weakref, module = "conjunct._native")]
struct Engine(Arc<conjunct::Parser>);

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python, grammar: Option<PathBuf>, scorer: Option<PathBuf>) -> PyResult<Self> {
        let parser = workers::run(py, move |_| conjunct::Parser::open(grammar.as_deref(), scorer.as_deref()))?;
        Ok(Self(Arc::new(parser)))
    }

    fn parse(&self, py: Python, documents: Vec<Document>, trees: usize) -> PyResult<ParsedDocuments> {
        let parser = Arc::clone(&self.0);
        workers::run(py, move |cancellation| parse_together(&parser, documents, trees, cancellation))
    }
}

/// Runs the `conjunct` program, and returns its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| conjunct::main_with_arguments(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Engine>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
