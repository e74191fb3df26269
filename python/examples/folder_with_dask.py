"""Splits the sentences of the .txt files in a folder, on a Dask cluster.

Usage: folder_with_dask.py FOLDER OUTPUT [--scheduler ADDRESS]

For each NAME.txt, which must be in UTF-8, it writes NAME.jsonl with a line a sentence.
Without a scheduler it starts two workers here.
The workers of a real cluster need the conjunct package, and both folders at the same paths.
"""

import argparse
import json
from pathlib import Path

import conjunct
from dask.distributed import Client


def split_file(source: Path, parser: conjunct.Parser, output: Path) -> int:
    """Runs on a worker, where the pickled parser finds its model loaded after the first file."""
    try:
        # Without a translation of line ends, the offsets count in the file as it is.
        text = source.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"{source} is not in UTF-8: {error}") from None
    sentences = parser.parse(text)
    rows = [{"start": one.start_char, "text": one.text, "sentences": one.split()} for one in sentences]
    lines = [json.dumps(row, ensure_ascii=False) + "\n" for row in rows]
    (output / f"{source.stem}.jsonl").write_text("".join(lines), encoding="utf-8")
    return len(sentences)


def main() -> None:
    options = argparse.ArgumentParser(description="Splits the sentences of the .txt files in a folder.")
    options.add_argument("folder", type=Path)
    options.add_argument("output", type=Path)
    options.add_argument("--scheduler", help="the address of a running cluster")
    arguments = options.parse_args()
    sources = sorted(arguments.folder.resolve().glob("*.txt"))
    if not sources:
        options.error(f"{arguments.folder} has no .txt file")
    arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.scheduler:
        client = Client(arguments.scheduler)
    else:
        # A parser uses all cores by itself, so a worker needs only one thread.
        client = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with client:
        tasks = client.map(split_file, sources, parser=conjunct.Parser(), output=arguments.output.resolve(), pure=False)
        print(f"{sum(client.gather(tasks))} sentences of {len(sources)} files")


if __name__ == "__main__":
    main()
