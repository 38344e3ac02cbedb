#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels' tests for aarch64, on the NEON path, under an emulator. Run as root the first time.
# Needs: apt-get install g++-aarch64-linux-gnu qemu-user debootstrap libeigen3-dev
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD/build/aarch64-root

if [[ ! -e $root/usr/include/fftw3.h ]]; then
    suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
    debootstrap --arch=arm64 --download-only --variant=minbase --include=libfftw3-dev "$suite" "$root" >/dev/null
    for package in "$root"/var/cache/apt/archives/libfftw3-{single3,dev}_*.deb; do
        dpkg-deb -x "$package" "$root"
    done
fi
cmake -S . -B build/aarch64 -DPQRADAR_KERNELS_ONLY=ON -DPQRADAR_WERROR=ON \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_PREFIX_PATH="$root/usr" \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_CROSSCOMPILING_EMULATOR="qemu-aarch64;-L;/usr/aarch64-linux-gnu" >/dev/null
cmake --build build/aarch64 -j"$(nproc)" >/dev/null
ctest --test-dir build/aarch64 --verbose | grep -E 'failures|FAILED|tests passed'
