"""Deletes rules from a plain grammar, one at a time, and sees whether `suggest` brings each back.

The rules are drawn from those without which some sentence of the corpus has no parse.
"""

import argparse
import json
import random
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any


def run(program: str, *arguments: str | Path) -> str:
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout


def ranks(options: argparse.Namespace, scratch: Path) -> list[tuple[str, int | None]]:
    """Each deleted rule with its rank among the first ten suggestions."""

    def ask(*arguments: str | Path) -> Any:
        return json.loads(run(options.program, *arguments, "--json"))

    reduced, corpus = scratch / "reduced.cfg", scratch / "corpus.jsonl"
    sentences = run(options.program, "convert", options.corpus, "--json").splitlines()
    counts = run(options.program, "count", options.corpus, "--grammar", options.grammar).splitlines()
    kept = [line for line, count in zip(sentences, counts, strict=True) if options.all_sentences or count[0] != "0"]
    corpus.write_text("\n".join(kept) + "\n", encoding="utf-8")
    usage = ask("grammar", "usage", corpus, "--grammar", options.grammar)["rules"]
    needed = sorted(entry["rule"] for entry in usage if entry["needed_by"])
    random.Random(options.seed).shuffle(needed)

    source = options.grammar.read_text(encoding="latin-1")
    start = re.search(r"^%start .*", source, re.MULTILINE)
    header = start[0] if start else f"%start {usage[0]['rule'].split()[0]}"
    found = []
    for deleted in needed[options.skip : options.skip + options.rules]:
        rules = [in_nltk_notation(entry["rule"]) for entry in usage if entry["rule"] != deleted]
        reduced.write_text("\n".join([header, *rules]) + "\n", encoding="utf-8")
        listed = ask("suggest", corpus, "--grammar", reduced, "--quick", "--limit", "10")["suggestions"]
        suggested = [entry["rule"] for entry in listed]
        found.append((deleted, suggested.index(deleted) + 1 if deleted in suggested else None))
    return found


def in_nltk_notation(rule: str) -> str:
    """NLTK has no escapes, so a word with a quote goes between double quotes."""
    return re.sub(r"'((?:[^'\\]|\\.)*)'", lambda word: '"' + re.sub(r"\\(.)", r"\1", word[1]) + '"', rule)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grammar", type=Path, help="an NLTK .cfg file")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--program", default="conjunct")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rules", type=int, default=50, help="how many to delete")
    parser.add_argument("--skip", type=int, default=0, help="pass over so many first, for a sample to tune on")
    parser.add_argument("--all-sentences", action="store_true", help="keep those that the whole grammar fails on")
    with tempfile.TemporaryDirectory() as scratch:
        found = ranks(parser.parse_args(), Path(scratch))
    for rule, rank in found:
        print(f"{rank or '-':>2}  {rule}")
    first, top_ten = sum(rank == 1 for _, rank in found), sum(rank is not None for _, rank in found)
    print(json.dumps({"rules": len(found), "first": first, "top_ten": top_ten}))


if __name__ == "__main__":
    main()
