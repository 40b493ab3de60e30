# The tests that need no outside data, so that a fork can pass. Those that need LibreOffice skip.
# This file has been checked with actionlint, but it has not been run.
name: Tests

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.dependencies }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", dependencies: lowest }
          - { os: ubuntu-latest, python: "3.13", dependencies: newest }
          - { os: windows-latest, python: "3.13", dependencies: newest }
          - { os: macos-latest, python: "3.13", dependencies: newest }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Hold each dependency at its lower bound
        if: matrix.dependencies == 'lowest'
        run: |
          python build/lowest.py > "$RUNNER_TEMP/lowest.txt"
          echo "PIP_CONSTRAINT=$RUNNER_TEMP/lowest.txt" >> "$GITHUB_ENV"
      - name: Run the demo
        run: python run.py demo
      - name: Install the add-in, and start its server through xlwings's DLL
        if: runner.os == 'Windows'
        run: |
          python run.py install
          python run.py doctor
      - name: Run the tests
        run: python run.py test -m "not outside_data"
