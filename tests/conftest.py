import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compiled programs go to a folder of the tests' own, which all their processes share."""
    if hasattr(config, "workerinput"):
        return
    if hasattr(config, "cache"):
        folder = config.cache.mkdir("fasst")
    else:
        temporary = tempfile.TemporaryDirectory()
        config.add_cleanup(temporary.cleanup)
        folder = temporary.name
    os.environ["FASST_CACHE_DIR"] = str(folder)
    os.environ.pop("FASST_CACHE_MB", None)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference scenarios and real data that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference scenarios and real data (../shared) are not here")
    return folder


@pytest.fixture
def command(capsys):
    """Runs the command line in this process: command("check", path) has .status, .out and .err."""
    from fasst.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run
