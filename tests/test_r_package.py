"""The R package keeps up with the commands. `R CMD check`, in .ci/run, runs its own tests."""

import re
from pathlib import Path

from fasst.cli.main import COMMANDS

import fasst

PACKAGE = Path(__file__).resolve().parents[1] / "r"


def test_every_command_has_an_r_function():
    exported = re.findall(r"export\(fasst_(\w+)\)", (PACKAGE / "NAMESPACE").read_text())
    assert set(exported) == {*COMMANDS, "open", "setup"}


def test_the_r_package_has_the_version_of_the_python_package():
    assert f"\nVersion: {fasst.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text()
