"""Import a SAM assessment."""

import os
from pathlib import Path

from fasst.api.imported import Imported, write_import
from fasst.importers.sam.conversion import convert
from fasst.importers.sam.folder import read_folder


def import_sam(folder: str | os.PathLike[str], output: str | os.PathLike[str]) -> Imported:
    """Write `scenario.yaml` and its tables for the Lowestoft files in `folder`.

    The model is that of the folder's one `*.cfg`, or else SAM's default. The result has the paths
    `scenario` and `tables`, and the notes `approximated` and `left_out`. No file that is already
    in `output` is changed.
    """
    data = read_folder(Path(folder).expanduser())
    return write_import(convert(data), output, data.files)
