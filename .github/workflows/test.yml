name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/cache@v6
        with:
          path: |
            ~/.cache/spinal
            ~/.cache/YoWASP
          key: test-${{ github.sha }}
          restore-keys: test-
      - run: make test
