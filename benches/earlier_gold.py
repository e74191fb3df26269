"""Copies a folder of treebanks with the gold that an earlier build reads from them, for `treebanks.py`.

Usage: earlier_gold.py EARLIER FOLDER COPY, where EARLIER is that build's program, with `conjunct` on the
PATH. The words, tags and features are read as they are today, since the scorers need them.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any


def sentences(program: str, file: Path) -> list[Any]:
    done = subprocess.run([program, "convert", str(file), "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.removesuffix("\n").split("\n")]


def main(earlier: str, folder: Path, copy: Path) -> None:
    copy.mkdir(exist_ok=True)
    for file in sorted(folder.glob("*.conllu*")):
        lines = []
        changed = 0
        for present, former in zip(sentences("conjunct", file), sentences(earlier, file), strict=True):
            if present["tokens"] != former["tokens"]:
                sys.exit(f"{file}: the two builds read other words in {present['id']}")
            changed += present.get("coordinations") != former.get("coordinations")
            present.pop("coordinations", None)
            if "coordinations" in former:
                present["coordinations"] = former["coordinations"]
            lines.append(json.dumps(present) + "\n")
        (copy / f"{file.name.partition('.')[0]}.jsonl").write_text("".join(lines))
        print(f"{file.name}\t{changed} of {len(lines)} sentences have other gold")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
