"""Runs each line of the `sh` blocks of some pages, as written, in a pseudo-terminal.

Usage: check_docs.py PAGE..., with `conjunct` on the PATH and GENIA installed. A command that opens
the workbench must show its coverage or that there is no gold, and end cleanly on `q`.
"""

import os
import pty
import re
import select
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

# .ci/run gives each of these a step of its own.
STEPS = {"cargo test", "scripts/build-torch.sh"}
ALTERNATE_SCREEN = b"\x1b[?1049h"
SECONDS = 900


def commands(page: Path) -> list[str]:
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [line for block in blocks for line in block.splitlines() if line.split("#")[0].strip() not in STEPS]


def succeeds(command: str, folder: Path, install_root: str) -> bool:
    outer, inner = pty.openpty()
    termios.tcsetwinsize(inner, (36, 120))
    environment = {**os.environ, "TERM": "xterm-256color", "CARGO_INSTALL_ROOT": install_root}
    arguments = ["bash", "-o", "pipefail", "-c", command]
    # This program has no threads, so it is safe to run code between fork and exec.
    child = subprocess.Popen(arguments, cwd=folder, env=environment, preexec_fn=lambda: os.login_tty(inner))  # noqa: PLW1509
    output, has_quit, deadline = b"", False, time.monotonic() + SECONDS
    while child.poll() is None and time.monotonic() < deadline:
        if select.select([outer], [], [], 0.1)[0]:
            output += os.read(outer, 1 << 16)
        if not has_quit and re.search(rb"\d%|no.{1,12}gold", output.partition(ALTERNATE_SCREEN)[2]):
            os.write(outer, b"q")
            has_quit = True
    child.kill()
    os.close(outer)
    os.close(inner)
    holds = child.wait() == 0
    print("ok    " if holds else "FAILED", command, flush=True)
    if not holds:
        print(output[-3000:].decode(errors="replace"))
    return holds


def main(pages: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = [
            succeeds(command, Path.cwd() if command.startswith("cargo") else Path(scratch), scratch)
            for page in pages
            for command in commands(page)
        ]
    print(f"{outcomes.count(True)} passed, {outcomes.count(False)} failed")
    sys.exit(not outcomes or not all(outcomes))


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
