# Builds a wheel and a binary for each platform, and keeps them as artifacts of the run. It publishes nothing.
# This workflow has not been run.
name: Wheels and binaries

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-22.04, ubuntu-22.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install stable --profile minimal
      # On Linux this builds in a container with an old C library, whose files stay out of the binary's folder.
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist --target-dir wheel-target
          manylinux: auto
      - name: Try the wheel
        run: |
          python -m pip install --no-index --find-links dist conjunct
          python -c "import conjunct; assert conjunct.Parser().parse('We sell tea and milk.')[0].coordinations"
          conjunct eval sample
      - run: cargo build --release --locked
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.runner }}
          path: dist/*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.runner }}
          path: |
            target/release/conjunct
            target/release/conjunct.exe
