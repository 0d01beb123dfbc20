name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-22.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      # With nobody to ask about sudo, the scripts leave system libraries alone.
      - run: |
          source scripts/setup
          sudo apt-get update
          sudo apt-get install -y "${RUN_LIBRARIES[@]}" "${TEST_LIBRARIES[@]}"
      - run: .ci/run

  # Tests that need Xvfb or PulseAudio skip on these two.
  macos:
    runs-on: macos-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: scripts/start run demo --dry-run
      - run: scripts/test

  windows:
    runs-on: windows-latest
    timeout-minutes: 40
    defaults:
      run:
        shell: cmd
    steps:
      - uses: actions/checkout@v4
      - run: scripts\start run demo --dry-run
      - run: scripts\test
