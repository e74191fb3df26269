"""Prints the exact F1 of scorers on each treebank file of a folder, beside that of a trivial rule.

Usage: treebanks.py FOLDER SCORER..., with `conjunct` on the PATH. The trivial rule coordinates the
word before each CCONJ with the word after it. The last line is JSON, and holds the means.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any


def conjunct(*arguments: str) -> list[Any]:
    done = subprocess.run(["conjunct", *arguments, "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def trivial_f1(file: Path) -> float:
    correct = gold = predicted = 0
    for sentence in conjunct("convert", str(file)):
        if "coordinations" not in sentence:
            continue
        tags = sentence.get("upos", sentence["tags"])
        lists = [found["conjuncts"] for found in sentence["coordinations"] if found.get("key")]
        keys = [at for at in range(1, len(tags) - 1) if tags[at] == "CCONJ"]
        correct += sum([[at - 1, at], [at + 1, at + 2]] in lists for at in keys)
        gold += len(lists)
        predicted += len(keys)
    return 200 * correct / (gold + predicted)


def figures(file: Path, scorers: list[str]) -> dict[str, float]:
    row = {"trivial": trivial_f1(file)}
    for scorer in scorers:
        [report] = conjunct("eval", str(file), "--scorer", scorer, "--grammar", "universal")
        row = {"coverage": report["coverage"]["coverage"], **row, scorer: report["exact"]["f1"]}
    return row


def main(folder: Path, scorers: list[str]) -> None:
    rows = []
    for file in sorted([*folder.glob("*.conllu*"), *folder.glob("*.jsonl")]):
        rows.append(figures(file, scorers))
        print(file.name, *(f"{name} {value:.1f}" for name, value in rows[-1].items()), sep="\t", flush=True)
    print(json.dumps({name: statistics.mean(row[name] for row in rows) for name in rows[0]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
