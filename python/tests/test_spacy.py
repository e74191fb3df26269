import shutil
import subprocess
import sys

import pytest
import spacy
from spacy.tokens import Doc, Span

TEXTS = ["Nobody minds.  We sell tea,\n milk and juice.", "", "They buy figs or plums."]
EXPECTED = [[["tea", "milk", "juice"]], [], [["figs", "plums"]]]


def conjuncts(doc):
    return [[span.text for span in found.conjuncts] for found in doc._.coordinations]


def pipeline(language="en", **config):
    nlp = spacy.blank(language)
    nlp.add_pipe("conjunct", config=config)
    return nlp


def test_coordinations_are_spans_of_the_document():
    doc = pipeline()(TEXTS[0])
    (found,) = doc._.coordinations
    assert isinstance(found.key, Span) and found.key == doc[found.key.start : found.key.end]
    assert conjuncts(doc) == EXPECTED[0] and doc[:3]._.coordinations == []
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:2])
    assert conjuncts(Doc(doc.vocab).from_bytes(doc.to_bytes())) == EXPECTED[0]


def test_results_follow_their_words_when_documents_are_joined_cut_or_merged():
    nlp = pipeline()
    joined = Doc.from_docs([nlp(TEXTS[0]), nlp(TEXTS[2])])
    assert conjuncts(joined) == conjuncts(nlp(joined)) == EXPECTED[0] + EXPECTED[2]
    assert conjuncts(joined[-5:].as_doc(copy_user_data=True)) == EXPECTED[2]
    with joined.retokenize() as retokenizer:
        retokenizer.merge(joined[-4:-1])
    assert conjuncts(joined) == EXPECTED[0]
    assert conjuncts(nlp("Tea and milk\n\nFigs or plums")) == [["Tea", "milk"], ["Figs", "plums"]]


def test_the_document_s_own_tokens_and_sentences_count():
    nlp = pipeline()
    words = ["New York", "and", "Oslo"]
    assert conjuncts(nlp(Doc(nlp.vocab, words))) == [["New York", "Oslo"]]
    assert conjuncts(nlp(Doc(nlp.vocab, words, sent_starts=[True, True, False]))) == []


def test_the_universal_scorer_reads_the_document_s_tags():
    nlp = pipeline("de", scorer="universal", tags="pos")
    assert conjuncts(nlp(Doc(nlp.vocab, ["Tee", "und", "Milch"], pos=["NOUN", "CCONJ", "NOUN"]))) == [["Tee", "Milch"]]
    with pytest.raises(ValueError, match="an earlier pipe"):
        nlp("Tee und Milch")


def test_two_processes_give_what_one_does():
    nlp = pipeline()
    assert [conjuncts(doc) for doc in nlp.pipe(TEXTS)] == EXPECTED
    assert [conjuncts(doc) for doc in nlp.pipe(TEXTS * 4, n_process=2, batch_size=2)] == EXPECTED * 4


def test_a_saved_pipeline_takes_its_grammar_along_and_needs_no_import(tmp_path):
    grammar = tmp_path / "mine.ron"
    shown = subprocess.run([sys.executable, "-m", "conjunct", "grammar", "show", "english"], capture_output=True, check=True)
    grammar.write_bytes(shown.stdout)
    pipeline(grammar=str(grammar), scorer="neural").to_disk(tmp_path / "saved")
    grammar.unlink()
    moved = shutil.move(tmp_path / "saved", tmp_path / "moved")
    spacy.load(moved).to_disk(moved)
    program = "import spacy, sys; print(spacy.load(sys.argv[1])('Figs or plums.')._.coordinations[0].key)"
    assert subprocess.run([sys.executable, "-c", program, moved], capture_output=True, check=True).stdout == b"or\n"
