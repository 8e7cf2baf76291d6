# Builds and tries the engine on each platform, then assembles the npm packages as an artifact. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  BUILD_AND_TRY: >-
    npm ci --ignore-scripts &&
    npm run build &&
    npx vitest run __test__/api/example-jobs.test.ts __test__/api/pipelines.test.ts

jobs:
  build:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # AlmaLinux 8 has glibc 2.28, the oldest that Node 20 runs on.
          - { platform: linux-x64-gnu, runner: ubuntu-24.04, image: "almalinux:8" }
          - { platform: linux-arm64-gnu, runner: ubuntu-24.04-arm, image: "almalinux:8" }
          - { platform: linux-x64-musl, runner: ubuntu-24.04, image: "node:22-alpine" }
          - { platform: linux-arm64-musl, runner: ubuntu-24.04-arm, image: "node:22-alpine" }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: win32-x64-msvc, runner: windows-2025 }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false

      - name: Build in a container
        if: matrix.image
        env:
          IMAGE: ${{ matrix.image }}
        run: |
          docker run --rm --volume "$PWD:/source" --workdir /source --env BUILD_AND_TRY "$IMAGE" sh -ec '
            if command -v apk; then
              apk add build-base curl
            else
              dnf -y module enable nodejs:22
              dnf -y install gcc make nodejs npm
            fi
            curl --proto =https --silent --show-error --fail https://sh.rustup.rs | sh -s -- -y --profile minimal
            . "$HOME/.cargo/env"
            sh -c "$BUILD_AND_TRY"
          '

      - uses: actions/setup-node@v5
        if: ${{ !matrix.image }}
        with:
          node-version: 22
      - name: Build on the runner
        if: ${{ !matrix.image }}
        shell: bash
        env:
          # Windows does not come with the C runtime that MSVC links to by default.
          CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
        run: |
          rustup default stable
          bash -c "$BUILD_AND_TRY"

      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.platform }}
          path: dist/pairdd.${{ matrix.platform }}.node
          if-no-files-found: error

  assemble:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: actions/download-artifact@v5
        with:
          pattern: binary-*
          path: binaries
          merge-multiple: true
      - run: npm ci --ignore-scripts
      - run: npm run build:ts
      - run: npm run build:jar
      - run: npm run package -- --binaries binaries
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: release/*.tgz
          if-no-files-found: error
