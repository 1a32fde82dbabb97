"""The engine's tests run on whichever kernel is installed. This runs them on the other one too."""

import os
import subprocess
import sys

import pytest

import monitor
from tests.support.shared import ROOT


def test_the_engine_passes_its_tests_interpreted():
    if monitor.KERNEL == "interpreted":
        assert not os.environ.get("CI"), "the kernel did not compile"
        pytest.skip("the kernel is not compiled here, so tests/engine has run interpreted already")
    command = [sys.executable, "-m", "pytest", "-p", "tests.support.interpreted", "tests/engine"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "kernel: interpreted" in run.stdout
    assert run.returncode == 0, run.stdout
