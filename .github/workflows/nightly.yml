name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  nightly:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
        target: [test, regress, check-install]
        include:
          - { python: "3.12", target: synth }
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/cache@v6
        with:
          path: |
            ~/.cache/spinal
            ~/.cache/YoWASP
          key: ${{ matrix.target }}-${{ matrix.python }}-${{ github.sha }}
          restore-keys: ${{ matrix.target }}-${{ matrix.python }}-
      - run: make ${{ matrix.target }} PYTHON=python${{ matrix.python }}
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: ${{ matrix.target }}-${{ matrix.python }}
          path: build/
          if-no-files-found: ignore

  regress:
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3]
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - uses: actions/cache@v6
        with:
          path: ~/.cache/spinal
          key: spinal-${{ matrix.shard }}-${{ github.sha }}
          restore-keys: spinal-${{ matrix.shard }}-
      - run: make setup
      - run: .venv/bin/spinal regress --seeds 6 --coverage --shard ${{ matrix.shard }}/3 --out shard-${{ matrix.shard }}
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: shard-${{ matrix.shard }}

  merge:
    needs: regress
    if: always()
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          pattern: shard-*
      - run: make setup
      - run: .venv/bin/spinal merge shard-* --closure --out merged
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: merged
          path: merged

  signoff:
    strategy:
      fail-fast: false
      matrix:
        step: [presets, closure, random, doubt, link, link-icarus, traffic, netlists, formal, mutate,
               soak, channels, targets, tests]
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/cache@v6
        with:
          path: |
            ~/.cache/spinal
            ~/.cache/YoWASP
          key: signoff-${{ matrix.step }}-${{ github.sha }}
          restore-keys: signoff-${{ matrix.step }}-
      - run: make signoff STEPS=${{ matrix.step }}
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: signoff-${{ matrix.step }}
          path: |
            build/signoff
            ci/signoff/evidence/${{ matrix.step }}.json

  export:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.11
            3.12
            3.13
            3.14
      - run: make check-export
