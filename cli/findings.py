"""How `analyse` and `refpoints` show what they found."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fasst.results.findings import tables_among

from .terminal import print_facts, print_json, print_table, print_written

_CURVES = ("_curve", "_curves")  # their rows would push the answer off the screen


def print_findings(
    title: str, facts: Mapping[str, Any], as_json: bool, output: Path | None, file: str
) -> None:
    """Print the facts as JSON, or else labelled, with their tables and the files written."""
    if as_json:
        print_json(facts)
        return
    tables = tables_among(facts)
    told = {*tables, "notes"}  # the notes have been given as warnings
    single = {name: value for name, value in facts.items() if name not in told and value != []}
    print_facts(title, {name: "none" if value is None else value for name, value in single.items()})
    for name, table in tables.items():
        if name.endswith(_CURVES):
            print_facts(name, {"rows": f"{len(table):,}, given by --json and by -o"})
        else:
            print_table(name, table)
    if output is not None:
        print_written(output, file, *(f"{name}.csv" for name in tables), "result.nc", "report.html")
