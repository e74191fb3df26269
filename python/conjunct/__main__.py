"""The `conjunct` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's own handler would only take note of Ctrl-C until the program had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["conjunct", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
