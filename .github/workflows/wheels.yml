# Builds the wheels and the sdist, and tries each outside the checkout. It publishes nothing.
name: Wheels

on:
  push:
    tags: ["v*"]
  pull_request:
    paths: [.github/workflows/wheels.yml, crates/seqot-py/Cargo.toml, crates/seqot-py/pyproject.toml]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # The minimum version of Rust.
  RUSTUP_TOOLCHAIN: "1.95"
  TRIAL: |
    import seqot, seqot.pot
    result = seqot.solve([[[1, 3], [2, 1]], [[1, 2, 4], [4, 2, 1]]], [40, 60], [30, 30, 40])
    assert result and result.cost == 230, result
    assert seqot.divergence([0.0, 1.0], [3.0, 4.0], epsilon=0.5)

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      # One wheel serves this Python and every later one.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
          manylinux: "2_28"
          args: --release --locked --manifest-path crates/seqot-py/Cargo.toml --out dist
      - run: python -m pip install dist/*.whl
      - run: python -c "$TRIAL"
        working-directory: ${{ runner.temp }}
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
          if-no-files-found: error

  sdist:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: pipx run maturin sdist --manifest-path crates/seqot-py/Cargo.toml --out dist
      - run: python -m pip install dist/*.tar.gz
      - run: python -c "$TRIAL"
        working-directory: ${{ runner.temp }}
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          path: dist/*.tar.gz
          if-no-files-found: error
