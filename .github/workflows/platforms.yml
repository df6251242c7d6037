# NOT YET RUN: nothing has been tried on Windows itself, or on macOS. Once this passes, say so here and in docs/installing.md.
name: Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - run: python packaging/launch.py test -n 2

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - system: windows-latest
            program: dist/txauction/txauction.exe
          - system: macos-latest
            program: dist/txauction.app/Contents/MacOS/txauction
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      PROGRAM: ${{ matrix.program }}
      TXAUCTION_LICENCE_TEXTS: licence-texts
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - name: Fetch Qt's licence texts
        run: |
          mkdir licence-texts
          curl --fail --location --retry 3 --output licence-texts/LGPL-3 https://www.gnu.org/licenses/lgpl-3.0.txt
          curl --fail --location --retry 3 --output licence-texts/GPL-3 https://www.gnu.org/licenses/gpl-3.0.txt
      - run: python packaging/launch.py build
      - name: Clear, export and verify with the build
        run: |
          "$PROGRAM" import trial.txauction --case resources/examples/showcase.json
          "$PROGRAM" clear trial.txauction
          "$PROGRAM" export trial.txauction --statements trial
          "$PROGRAM" verify trial.txauction
      - name: Make the installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          choco install innosetup --yes --no-progress
          $version = python -c "from txauction.version import __version__; print(__version__)"
          iscc "/DVersion=$version" packaging\windows\txauction.iss
      - name: Make the disk image
        if: runner.os == 'macOS'
        run: hdiutil create -volname txauction -srcfolder dist/txauction.app dist/txauction.dmg
      - uses: actions/upload-artifact@v4
        with:
          name: txauction-${{ runner.os }}
          path: |
            dist/*-setup.exe
            dist/*.dmg
          if-no-files-found: error
