# The tests and R CMD check, on each system with its own build of R.
# Tests that need the real data, LibreOffice, Chromium or a private R are left to .ci/run.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      PYTEST_ADDOPTS: -m "not (shared or libreoffice or chromium or private_r or rpy2)"
    steps:
      - uses: actions/checkout@v4

      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true

      - uses: r-lib/actions/setup-pandoc@v2

      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          working-directory: r_scripts/salmonbridge
          extra-packages: >-
            any::rcmdcheck, any::mgcv, any::gam, any::nlme, any::forecast, any::car, any::dplyr,
            any::readr, any::readxl, any::here, any::yaml

      - name: Run the tests
        if: runner.os != 'Windows'
        run: ./run test

      - name: Run the tests on Windows
        if: runner.os == 'Windows'
        shell: cmd
        run: .\run test

      - name: Install the command as a user of R would
        if: ${{ !cancelled() }}
        shell: Rscript {0}
        run: |
          install.packages("r_scripts/salmonbridge", repos = NULL, type = "source")
          salmonbridge::salmon_setup(".")

      - name: R CMD check
        if: ${{ !cancelled() }}
        uses: r-lib/actions/check-r-package@v2
        with:
          working-directory: r_scripts/salmonbridge
          args: 'c("--no-manual", "--run-donttest")'
          error-on: '"warning"'
