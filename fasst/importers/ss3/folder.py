"""The files of a Stock Synthesis folder, which its starter file names."""

from dataclasses import dataclass
from pathlib import Path

from fasst.errors import InputError
from fasst.importers.ss3.control_file import Control, read_control
from fasst.importers.ss3.data_file import Data, read_data
from fasst.importers.ss3.tokens import END_OF_FILE, OLDER_VERSION, Row, Tokens
from fasst.io.decoding import shown_path

_STARTER = "starter.ss"


@dataclass(frozen=True)
class Model:
    """A Stock Synthesis model as it was read."""

    name: str
    files: list[Path]
    data: Data
    control: Control
    weights: list[Row]
    """Rows of wtatage.ss: year, season, sex, growth pattern, birth season, fleet, each age."""
    starts_from_par: bool


def _find(folder: Path, name: str) -> Path:
    """A file in any letter case, since most models are made on Windows."""
    path = folder / name.replace("\\", "/")
    if path.exists() or not path.parent.is_dir():
        return path
    alike = (file for file in path.parent.iterdir() if file.name.lower() == path.name.lower())
    return min(alike, default=path)


def _named_file(starter: Tokens, folder: Path, what: str) -> Path:
    path = _find(folder, starter.word(f"the name of the {what} file"))
    if not path.is_file():
        raise starter.error(f"there is no {what} file {shown_path(path)}. Copy it to the folder.")
    return path


def _check_version(starter: Tokens) -> None:
    last = 0.0
    while starter.left() and last != 3.3:
        last = starter.number("a setting")
    if last == END_OF_FILE:
        message = "ends in 999, the mark of version 3.24 or older, and not in 3.30."
        raise starter.error(f"{message} {OLDER_VERSION}")
    if last != 3.3:
        starter.word("the closing 3.30")


def _weights(path: Path, data: Data) -> list[Row]:
    tokens = Tokens(path)
    ages = tokens.whole("the oldest age", data.oldest_age, 1000) + 1
    rows = list(tokens.rows(6 + ages, "a row of weights at age"))
    if not any(row[5] == -1 for row in rows) or not any(row[5] == -2 for row in rows):
        raise tokens.error("has no rows for the fleets -1 (mid-season) and -2. Add them.")
    return rows


def read_model(folder: Path) -> Model:
    """Read a folder, or the folder of a starter file."""
    if folder.is_file() and folder.name.lower() == _STARTER:
        folder = folder.parent
    if not folder.is_dir() or not _find(folder, _STARTER).is_file():
        raise InputError(
            f"{shown_path(folder)} is not a folder with a {_STARTER}. Name the folder that holds "
            "that file and the data and control files of a Stock Synthesis 3.30 model."
        )
    files = [_find(folder, _STARTER)]
    starter = Tokens(files[0])
    files += [_named_file(starter, folder, what) for what in ("data", "control")]
    starts_from_par = starter.whole("the switch for starting from ss3.par", most=1) == 1
    _check_version(starter)
    data = read_data(Tokens(files[1]))
    control = read_control(Tokens(files[2]), data)
    weights = []
    if control.biology.empirical_weights:
        files.append(_find(folder, "wtatage.ss"))
        weights = _weights(files[-1], data)
    own = folder.resolve()
    name = own.parent.name if own.name.lower() in ("ss", "ss3") else own.name
    return Model(name, files, data, control, weights, starts_from_par)
