import runpy
import subprocess
import sys
from pathlib import Path

import conjunct

EXAMPLE = Path(__file__).parents[1] / "examples" / "folder_with_dask.py"


def test_two_workers_write_what_one_process_does(tmp_path):
    texts, alone, spread = (tmp_path / name for name in ("texts", "alone", "spread"))
    texts.mkdir()
    alone.mkdir()
    split_file = runpy.run_path(str(EXAMPLE))["split_file"]
    for number in range(8):
        source = texts / f"{number}.txt"
        source.write_text(f"We sell {number} figs and plums.\r\nThey buy tea or café. " * (number + 1), encoding="utf-8")
        split_file(source, conjunct.Parser(), alone)
    done = subprocess.run([sys.executable, EXAMPLE, texts, spread], capture_output=True, text=True, check=True)
    assert done.stdout == "72 sentences of 8 files\n"
    written = {file.name: file.read_text(encoding="utf-8") for file in spread.iterdir()}
    assert written == {file.name: file.read_text(encoding="utf-8") for file in alone.iterdir()}
    assert '["They buy tea.", "They buy café."]' in written["7.jsonl"]
