#!/usr/bin/env bash
# Prints the processor time of a first `cargo build --release` and a first `cargo test` at each named commit.
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || { echo "usage: $0 COMMIT..." >&2; exit 2; }

scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
TIMEFORMAT='%0U s in the programs, %0S s in the system'
for commit in "$@"; do
    tree="$(mktemp -d "$scratch/XXXX")"
    git archive "$commit" | tar -x -C "$tree"
    (
        cd "$tree"
        cargo fetch --locked --quiet
        for work in "build --release" test; do
            printf '%s, cargo %s: ' "$commit" "$work" >&2
            # shellcheck disable=SC2086
            time CARGO_TARGET_DIR=target cargo $work >log 2>&1 || { tail log >&2; exit 1; }
        done
    )
done
