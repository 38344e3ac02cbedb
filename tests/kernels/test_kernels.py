# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds and runs the kernels' own C++ tests, as ctest does."""

import os
import subprocess

import pytest
from flowgraphs import ROOT


def test_kernels():
    built = ROOT / "build/run/gr-pqradar/libkernels.a"
    if not built.exists():
        pytest.skip("this needs the build of ./run; with CMake, run ctest")
    program = ROOT / "build/test_kernels"
    folders = [f"-I{ROOT / 'gr-pqradar' / name}" for name in ("include", ".")]
    sources = ROOT.glob("tests/kernels/*.cc")
    flags = ["-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-pthread"]
    libraries = [built, "-lfftw3f_threads", "-lfftw3f"]
    subprocess.run(
        [os.environ.get("CXX", "c++"), *flags, *folders, *sources, *libraries, "-o", program],
        check=True,
    )
    result = subprocess.run([program], capture_output=True, text=True, timeout=100)
    assert result.returncode == 0, result.stdout
