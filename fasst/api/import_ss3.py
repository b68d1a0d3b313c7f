"""Import a Stock Synthesis model."""

import os
from numbers import Integral
from pathlib import Path

from fasst.api.imported import Imported, write_import
from fasst.errors import InputError
from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model


def import_ss3(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    start: int | None = None,
    quarters: bool = False,
) -> Imported:
    """Write `scenario.yaml` and its tables for the Stock Synthesis 3.30 model in `folder`.

    `start` is the calendar year in which the model starts, if its own years are not real ones.
    `quarters` says that its years are quarters, although they are given 12 months. The result has
    the paths `scenario` and `tables`, and the notes `approximated` and `left_out`. No file that is
    already in `output` is changed.
    """
    if start is not None and not (isinstance(start, Integral) and 1 <= start <= 9000):
        raise InputError(f"start is {start!r}. Give a year from 1 to 9000, such as 1950.")
    model = read_model(Path(folder).expanduser())
    return write_import(convert(model, start, quarters), output, model.files)
