#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ and the stream tests under AddressSanitizer and UBSan, then the setters under
# ThreadSanitizer. Run `./run test` once before, for the test packages.
set -euo pipefail
cd "$(dirname "$0")/.."

build() { # the sanitizers, the folder, then the targets
    cmake -S . -B "$2" -DPQRADAR_SANITIZE="$1" -DCMAKE_CXX_FLAGS_RELEASE=-O1 \
        -DCMAKE_INSTALL_PREFIX="$PWD/$2/prefix" -DGR_PYTHON_DIR=python >/dev/null
    cmake --build "$2" -j"$(nproc)" --target "${@:3}" >/dev/null
}

build address,undefined build/asan install
build/asan/tests/test_kernels
export ASAN_OPTIONS=detect_leaks=0 # Python and GNU Radio keep memory until they exit
build/asan/tests/test_blocks
capped=test_more_than_the_memory # AddressSanitizer cannot start under its cap
LD_PRELOAD="$(c++ -print-file-name=libasan.so) $(c++ -print-file-name=libstdc++.so)" \
    PYTHONPATH=$PWD/build/asan/prefix/python .venv/bin/python -m pytest -q -n auto -k "not $capped" \
    tests/{correlator,simulator,front_end,detector,blocks,waveforms,project/test_bad_arguments.py}

build thread build/tsan test_blocks
echo race:libthrift >build/tsan/muted # GNU Radio links it, and it races with itself at exit
TSAN_OPTIONS=suppressions=build/tsan/muted setarch -R build/tsan/tests/test_blocks
echo "sanitizers: passed"
