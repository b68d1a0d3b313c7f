import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import fasst

ROOT = Path(__file__).resolve().parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def shipped_files():
    """Each file that must be installed, by its path in the wheel."""
    return {
        f"{package.replace('.', '/')}/{path.relative_to(ROOT / folder).as_posix()}"
        for package, folder in SETUPTOOLS["package-dir"].items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and path.name[0] != "."
    }


def test_the_wheel_holds_every_file_and_works_away_from_the_checkout(tmp_path):
    source = tmp_path / "source"
    for folder in SETUPTOOLS["package-dir"].values():
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == shipped_files()
        wheel.extractall(tmp_path / "installed")
    script = "import fasst; print(fasst.examples()[0].path); fasst.init('atlantic-bigeye', 'copy')"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert Path(found.decode().strip()).is_relative_to(tmp_path.resolve() / "installed")
    assert (tmp_path / "copy" / "atlantic-bigeye.geojson").is_file()


def test_each_public_name_is_documented_and_known_to_type_checkers():
    tree = ast.parse(Path(fasst.__file__).read_text())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.alias))
    assert {alias.asname for alias in imports if alias.asname} == set(fasst.__all__)
    assert all(getattr(fasst, name).__doc__ for name in fasst.__all__)
