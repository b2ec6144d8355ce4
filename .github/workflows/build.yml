name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          # The oldest and the newest. .ci/run finds both on the PATH.
          python-version: |
            3.11
            3.x
      - run: sudo env "PATH=$PATH" bash .ci/run

  installers:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Ubuntu on offer, since a bundle runs only on its own glibc or a newer one.
        os: [ubuntu-24.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    defaults:
      run:
        shell: bash
    env:
      # The tests get the versions that the installer will hold.
      PIP_CONSTRAINT: ${{ github.workspace }}/packaging/versions.txt
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"

      - name: Install the Linux tools and Qt's libraries
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends dpkg-dev xvfb xauth poppler-utils
          sudo "$(command -v python)" -B -c "import run; run.ensure_qt_libraries()"
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --no-progress -y

      - run: python run.py test --all
      - run: python run.py package

      - name: Install, test and remove the .deb
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y ./dist/*.deb
          xvfb-run -a bilmor selftest
          sudo apt-get remove -y bilmor
      - name: Install, test and remove the Windows installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\bilmor"
          $setup = (Get-Item dist\*-setup.exe).FullName
          if ((Start-Process -Wait -PassThru $setup -ArgumentList /S).ExitCode) { exit 1 }
          & "$folder\bilmor.exe" selftest
          if ($LASTEXITCODE) { exit 1 }
          $env:PYTHONPATH = $PWD
          Push-Location $env:RUNNER_TEMP
          & "$env:PYTHONPATH\.venv\Scripts\python.exe" "$env:PYTHONPATH\packaging\windows_checks.py" fmu
          if ($LASTEXITCODE) { exit 1 }
          Pop-Location
          Start-Process -Wait "$folder\uninstall.exe" -ArgumentList /S
          if (Test-Path "$folder\bilmor.exe") { exit 1 }
      - name: Mount and test the .dmg
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/bilmor"
          "$RUNNER_TEMP/bilmor/bilmor.app/Contents/MacOS/bilmor" selftest
          hdiutil detach "$RUNNER_TEMP/bilmor"

      - uses: actions/upload-artifact@v7
        with:
          name: bilmor-${{ runner.os }}
          path: dist/*
          if-no-files-found: error
