name: CI

on:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # The compatibility checks read the released commit from history.
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/cache@v4
        with:
          path: ~/.cache/splittable
          key: tools-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('hack/tool', 'hack/released', 'hack/tools/*/go.sum') }}
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends openmpi-bin prometheus
      - run: make build verify check-api lint
      - run: make test
      - run: make test-kueue

  nodes:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/cache@v4
        with:
          path: ~/.cache/splittable
          key: nodes-${{ runner.arch }}-${{ hashFiles('hack/tool', 'hack/tools/*/go.sum', 'hack/realnodes/images.go') }}
      # The runner has containerd and runc from Docker's packages, which conflict with Ubuntu's.
      - run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends
          buildah busybox-static containernetworking-plugins debian-archive-keyring mmdebstrap
      - run: sudo env "PATH=$PATH" "HOME=$HOME" make test-nodes
      - run: sudo chown -R "$USER" ~/.cache "$(go env GOPATH)" # So that the caches can be saved.

  packages:
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/cache@v4
        with:
          path: ~/.cache/splittable
          key: tools-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('hack/tool', 'hack/released', 'hack/tools/*/go.sum') }}
      - if: github.ref_type == 'tag'
        run: echo "VERSION=${GITHUB_REF_NAME#v}" >>"$GITHUB_ENV"
      - run: make check-packages image
        env:
          RELEASE_URL: ${{ github.server_url }}/${{ github.repository }}/releases/download/${{ github.ref_name }}
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist
