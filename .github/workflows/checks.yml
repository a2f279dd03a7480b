name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  make:
    name: make ${{ matrix.targets }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        targets: [test, test-slow]
        include:
          # Each image has Chrome, but only Ubuntu's is on the PATH.
          - os: windows-latest
            chrome: C:\Program Files\Google\Chrome\Application\chrome.exe
          - os: macos-latest
            chrome: /Applications/Google Chrome.app/Contents/MacOS/Google Chrome
          - os: ubuntu-latest
            targets: lint docs
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      # The Windows image has MinGW's make, whose recipes need Git's bash.
      - run: make PYTHON=python ${{ matrix.targets }}
        shell: bash
        env:
          CHROMIUM: ${{ matrix.chrome }}
