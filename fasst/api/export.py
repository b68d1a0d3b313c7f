"""Hand a stock's result to another program or to an agency."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fasst.api.run import Output, start_run
from fasst.errors import InputError, unknown_name, warn
from fasst.exports.asar import asar_table
from fasst.exports.flr import flstock_table
from fasst.exports.sag import sag_xml
from fasst.exports.whole_stock import with_ages
from fasst.io.spreadsheet import csv_bytes
from fasst.models.stock.stored import ResultLike, read_stock_result

EXPORT_FILES = {"flr": "flstock.csv", "sag": "sag.xml", "asar": "asar.csv"}


def export(
    result: ResultLike, output: Output = None, *, to: str, fields: Mapping[str, Any] | None = None
) -> pd.DataFrame | str:
    """A stock's fit or simulation in another format: `to` is "flr", "sag" or "asar".

    `result` is a Dataset or its folder. "flr" gives the table that FLR's `as.FLStock` reads, and
    "asar" the standard table of NOAA's asar and stockplotr. "sag" gives the XML of ICES's Stock
    Assessment Graphs, for which `fields` holds `StockCode` and the like. With `output`, also write
    `flstock.csv`, `asar.csv` or `sag.xml` to that folder.
    """
    if not isinstance(to, str) or to not in EXPORT_FILES:
        raise InputError(unknown_name("format", str(to), EXPORT_FILES))
    if fields and to != "sag":
        raise InputError(f"Fields are only for sag, and have no effect on {to}. Leave them out.")
    with start_run("export", output) as run:
        source = with_ages(read_stock_result(result))
        run.reads((), writes=[EXPORT_FILES[to]])
        if source.result.attrs.get("converged") == "no":
            warn(f"{source.name} is a fit that did not converge.")
        exported: pd.DataFrame | str
        if to == "sag":
            exported = sag_xml(source, fields or {})
            content = exported.encode()
        else:
            exported = flstock_table(source) if to == "flr" else asar_table(source)
            # R reads an empty cell in a column of text as "", and asar looks for NA.
            content = csv_bytes(exported.astype(object).where(exported.notna(), "NA"))
        if run.staging is not None:
            (run.staging / EXPORT_FILES[to]).write_bytes(content)
    return exported
