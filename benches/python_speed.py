"""Compares the sentences a second of the Python package with those of the command, on the same texts.

Usage: python_speed.py CORPUS, with the package installed and `conjunct` on the PATH. Each sentence of the corpus
is one text. Both sides load their model within the time, and the best of three runs in turn counts.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PIPE = """
import json, sys, conjunct
texts = (json.loads(line)["text"] for line in open(sys.argv[1], encoding="utf-8"))
print(sum(len(sentences) for sentences in conjunct.Parser().pipe(texts)))
"""


def timed(command: list[str]) -> tuple[float, str]:
    start = time.perf_counter()
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - start, printed


def main(corpus: str) -> None:
    _, converted = timed(["conjunct", "convert", corpus])
    texts = [" ".join(json.loads(line)["tokens"]) for line in converted.splitlines()]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "texts.jsonl"
        file.write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
        command, package = 0.0, 0.0
        for _ in range(3):
            seconds, printed = timed(["conjunct", "parse", str(file), "--json"])
            command = max(command, printed.count("\n") / seconds)
            seconds, printed = timed([sys.executable, "-c", PIPE, str(file)])
            package = max(package, int(printed) / seconds)
    print(f"sentences a second: the command {command:.0f}, Python {package:.0f}, a ratio of {package / command:.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
