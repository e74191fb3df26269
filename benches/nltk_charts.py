"""Prints the seconds that NLTK's left-corner chart parser takes to load a grammar and fill the charts."""

import sys
import time
from pathlib import Path

import nltk


def main(grammar_path: str, sentences_path: str) -> None:
    started = time.perf_counter()
    grammar = nltk.CFG.fromstring(Path(grammar_path).read_text("latin-1"))
    parser = nltk.parse.chart.LeftCornerChartParser(grammar)
    for line in Path(sentences_path).read_text("latin-1").splitlines():
        if line[:1].isdigit():
            try:
                parser.chart_parse(line.split(" : ", 1)[1].split())
            except ValueError:
                pass  # A word outside the grammar.
    print(time.perf_counter() - started)


if __name__ == "__main__":
    main(*sys.argv[1:])
