import itertools
import json
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import conjunct
import pytest

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("conjunct")
APPLES = "We sell green and red apples."
# It takes far longer than any test waits for it.
ENDLESS = "We sell tea, milk and juice, and they buy figs or plums. " * 100_000


@pytest.fixture(scope="module")
def parser():
    return conjunct.Parser(grammar="english", scorer="neural")


def test_characters_count_from_the_start_of_the_text(parser):
    text = "Cafe\u0301 👩\u200d🔬.\r\n\r\nWe sell **tea**,\r\nmilk and juice."
    first, second = parser.parse(text)
    assert first.parsed and first.coordinations == []
    assert text[second.start_char : second.end_char] == second.text
    (found,) = second.coordinations
    assert [text[one.start_char : one.end_char] for one in found.conjuncts] == ["tea", "milk", "juice"]
    assert [second.tokens[one.start : one.end] for one in found.conjuncts] == [["tea"], ["milk"], ["juice"]]
    assert found.key.text == "and"
    assert [text[start:end] for start, end in second.offsets] == second.tokens


def test_token_lists_are_taken_as_they_are(parser):
    (sentence,) = parser.parse([["We", "visit", "New York", "and", "Oslo", "."]])
    assert sentence.coordinations[0].conjuncts[0] == conjunct.Span("New York", 2, 3, 9, 17)
    assert parser.parse([]) == parser.parse("") == []


def test_the_k_best_come_in_order(parser):
    (sentence,) = parser.parse("We sell ripe figs and plums.", nbest=3)
    scores = [tree.score for tree in sentence.trees]
    assert len(scores) == 3 and scores == sorted(scores, reverse=True) and sentence.score == scores[0]


def test_the_command_gives_the_same(parser):
    text = f"{APPLES} They came, saw and won."
    done = subprocess.run([COMMAND, "split", "-", "--json"], input=text, capture_output=True, text=True, check=True)
    assert [json.loads(line)["sentences"] for line in done.stdout.splitlines()] == [s.split() for s in parser.parse(text)]
    assert subprocess.run([COMMAND, "eval", "missing.txt"], capture_output=True, check=False).returncode == 1


def test_a_pipe_yields_each_text_in_turn_and_does_not_wait_for_the_last(parser):
    texts = [APPLES, "", "Go. Stay.", [["tea", "or", "milk"]]]
    assert [[one.split() for one in sentences] for sentences in parser.pipe(texts)] == [
        [one.split() for one in parser.parse(text)] for text in texts
    ]
    assert next(parser.pipe(itertools.repeat("It is.")))[0].text == "It is."


def test_a_pipe_yields_what_came_before_a_bad_item(parser):
    results = parser.pipe([APPLES, float("nan")])
    assert next(results)[0].text == APPLES
    with pytest.raises(TypeError, match="item 1"):
        next(results)


def test_a_grammar_file_is_read_again_when_it_changes(tmp_path):
    grammar = tmp_path / "toy.cfg"
    grammar.write_text("S -> 'Figs' 'fall' '.'\n")
    derived, other = conjunct.Parser(grammar).parse("Figs fall. Plums fall.")
    assert derived.trees[0].brackets == "(S Figs fall .)"
    assert not other.parsed and other.score is None and other.split() == ["Plums fall."]
    grammar.write_text("S -> 'Plums' 'fall' '.'\n")
    assert conjunct.Parser(grammar).parse("Plums fall.")[0].parsed


@pytest.mark.parametrize("scorer", ["similarity", "alignment", "neural+neural"])
def test_other_scorers_work(scorer):
    (sentence,) = conjunct.Parser(scorer=scorer).parse([["tea", "and", "milk"]], tags=[["NN", "CC", "NN"]])
    assert sentence.split() == ["tea", "milk"]


def test_the_universal_scorer_brings_its_grammar_and_asks_for_tags():
    parser = conjunct.Parser(scorer="universal")
    (sentence,) = parser.parse([["Tee", "und", "Milch"]], tags=[["NOUN", "CCONJ", "NOUN"]])
    assert sentence.coordinations[0].key.text == "und"
    with pytest.warns(UserWarning, match="UPOS"):
        parser.parse("Tee und Milch")


def test_bad_input_raises_ordinary_exceptions(parser):
    with pytest.raises(ValueError, match="did you mean neural"):
        conjunct.Parser(scorer="nueral")
    with pytest.raises(FileNotFoundError, match="missing.ron"):
        conjunct.Parser("missing.ron")
    for wrong in (None, b"tea", ["tea", "milk"], [[1]]):
        with pytest.raises(TypeError):
            parser.parse(wrong)
    for wrong in ([[]], [["tea", ""]], "tea \ud800"):
        with pytest.raises(ValueError):
            parser.parse(wrong)
    with pytest.raises(ValueError, match="one tag"):
        parser.parse([["tea"]], tags=[["NN", "NN"]])
    with pytest.raises(TypeError):
        parser.pipe(APPLES)


def test_a_sentence_that_is_too_long_costs_only_itself(parser):
    with pytest.warns(UserWarning, match="401 tokens"):
        long, short = parser.parse("the " * 401 + "\n\n" + APPLES)
    assert long.skipped and not long.parsed and short.coordinations


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work(parser):
    # A shell's background job starts with this signal ignored, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can send the signal only if the parser has let go of the GIL.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        parser.parse(ENDLESS)
    assert parser.parse(APPLES)[0].coordinations


def test_a_pickled_parser_shares_its_model_and_works_after_a_fork(parser):
    assert pickle.loads(pickle.dumps(parser))._engine is parser._engine
    expected = parser.parse(APPLES)
    for method in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(method).Pool(1) as pool:
            assert pool.apply_async(parser.parse, [APPLES]).get(timeout=120) == expected


def test_a_sentence_draws_itself_with_its_text_as_text(parser):
    (sentence,) = parser.parse([["<script>", "sells", "tea", "and", "milk", ",", "but", "we", "rest", "&"]])
    page = ElementTree.fromstring(sentence._repr_html_())
    assert "".join(page.itertext()) == sentence.text
    spans = [one for found in sentence.coordinations for one in [found.key, *found.conjuncts]]
    assert spans and sorted("".join(box.itertext()) for box in page.iter("span")) == sorted(one.text for one in spans)


def test_the_readme_s_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.MULTILINE | re.DOTALL)
    exec(example, {})  # noqa: S102
    assert capsys.readouterr().out.splitlines() == re.findall(r"# (.*)", example)
