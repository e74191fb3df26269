#!/usr/bin/env bash
# Installs libtorch (5 GB, once) and builds target/release/conjunct with the `torch` feature.
# It needs Python 3.11 or later. A GPU needs CUDA 13: driver 580 or later, and a card from Turing on.
# Arguments replace `build --release`: for example `test --release` or `install --path .`.
# Set LIBTORCH to use a libtorch that you already have; its version must be the one below.
set -euo pipefail
cd "$(dirname "$0")/.."

version=2.15.0
if [ -z "${LIBTORCH:-}" ]; then
    # Not in the cache folder, which is safe to delete: the binary needs libtorch at every start.
    venv="${XDG_DATA_HOME:-$HOME/.local/share}/conjunct/torch-$version"
    earlier="${XDG_CACHE_HOME:-$HOME/.cache}/conjunct/torch-$version"
    locate='import importlib.util as u; print(u.find_spec("torch").submodule_search_locations[0])'
    if [ -d "$earlier" ] && [ ! -L "$earlier" ] && [ ! -e "$venv" ]; then
        echo "Moving libtorch from $earlier to $venv" >&2
        mkdir -p "$(dirname "$venv")"
        mv "$earlier" "$venv"
        # Binaries that were built before still look there.
        ln -s "$venv" "$earlier"
    fi
    if ! "$venv/bin/python" -c "$locate" >/dev/null 2>&1; then
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
            { echo "PyTorch $version needs Python 3.11 or later as python3." >&2; exit 1; }
        echo "Installing PyTorch $version, which holds libtorch, into $venv" >&2
        python3 -m venv "$venv" || { echo "This needs python3 with venv (Debian: python3-venv)." >&2; exit 1; }
        "$venv/bin/python" -m pip install --quiet "torch==$version"
    fi
    LIBTORCH="$("$venv/bin/python" -c "$locate")"
    export LIBTORCH
fi

[ $# -gt 0 ] || set -- build --release
exec cargo "$1" --features torch "${@:2}"
