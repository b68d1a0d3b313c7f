"""The files of a Stock Synthesis folder, which its starter file names."""

from dataclasses import dataclass
from pathlib import Path

from fasst.errors import InputError
from fasst.importers.ss3.control_file import Control, read_control
from fasst.importers.ss3.data_file import Data
from fasst.importers.ss3.data_reading import read_data
from fasst.importers.ss3.par_file import take_estimates
from fasst.importers.ss3.settings_files import Settings, read_settings
from fasst.importers.ss3.tokens import END_OF_FILE, OLDER_VERSION, Tokens
from fasst.importers.ss3.weight_file import Weights, read_weights
from fasst.io.decoding import shown_path

_STARTER = "starter.ss"
_ESTIMATES = ("ss3.par", "ss.par")


@dataclass(frozen=True)
class Model:
    """A Stock Synthesis model as it was read."""

    name: str
    files: list[Path]
    data: Data
    control: Control
    settings: Settings
    weights: Weights | None
    estimates: Path | None
    """The file whose values have replaced those of the control file."""
    summary: Path | None
    remarks: list[str]
    """What the reader should know of how the files were read."""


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


def read_model(folder: Path, control_values: bool = False) -> Model:
    """Read a folder, or that of a starter file, with its estimates unless `control_values`."""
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
    _check_version(starter)
    settings, remarks = read_settings(files[0], _find(folder, "forecast.ss")), []
    try:
        data, control = _read_both(files, settings, strict=True)
    except InputError as doubt:
        try:
            data, control = _read_both(files, settings, strict=False)
        except InputError:
            raise doubt from None
        place = str(doubt).partition(". Correct")[0]
        for file in files:
            place = place.replace(shown_path(file), file.name)
        remarks.append(f"The files are read as Stock Synthesis reads them, but check {place}")
    weights = None
    if control.biology.empirical_weights:
        files.append(_find(folder, "wtatage.ss"))
        weights = read_weights(Tokens(files[-1], strict=False), data)
    found = (_find(folder, name) for name in _ESTIMATES if not control_values)
    if estimates := next(filter(Path.is_file, found), None):
        if mismatch := take_estimates(estimates, control):
            remarks.append(f"{estimates.name} is of another model, and is not used: {mismatch}")
            estimates = None
        else:
            files.append(estimates)
    summary = _find(folder, "ss_summary.sso")
    own = folder.resolve()
    name = own.parent.name if own.name.lower() in ("ss", "ss3") else own.name
    return Model(
        name,
        files,
        data,
        control,
        settings,
        weights,
        estimates,
        summary if summary.is_file() else None,
        remarks,
    )


def _read_both(files: list[Path], settings: Settings, strict: bool) -> tuple[Data, Control]:
    data = read_data(Tokens(files[1], strict))
    return data, read_control(Tokens(files[2], strict), data, settings)
