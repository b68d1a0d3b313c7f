"""Which files in an output folder are fasst's own: written by it, and not edited since.

A hidden list in the folder has their hashes. Version 0.1.0 kept no list, so its files are known by
their contents and by having been written together.
"""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML, YAMLError

from fasst.errors import InputError, Problem
from fasst.io.hashes import file_hash
from fasst.io.netcdf import RESULT_FILE, result_attributes
from fasst.io.spreadsheet import csv_bytes

FORMAT = 1
LIST_FILE = ".fasst-files.json"
MAX_LIST_BYTES = 1_000_000

Hashes = dict[str, list[str]]
"""For each file name, the SHA-256 of the versions that fasst wrote."""

_MAX_BYTES = 500_000_000  # of a file that is read whole to be recognised
_SAME_MOMENT = 2.0  # seconds: FAT's clock, or the copying of a folder
_SAME_RUN = 600.0  # seconds from a run's first file to its last
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, RecursionError, csv.Error, YAMLError)
_HEADERS = {
    "summary.csv": r"quantity,year,|option,",
    "options.csv": r"option,",
    "kobe.csv": r"option,",
    "estimates.csv": r"parameter,value,standard_error,",
    "residuals.csv": r"set,",
}


def own_files(folder: Path) -> Hashes:
    """The files that fasst has written in a folder. A damaged list vouches for none."""
    file = folder / LIST_FILE
    if not file.exists():
        return {path.name: [file_hash(path)] for path in _unlisted_results(folder)}
    with suppress(*_UNREADABLE, AttributeError):
        saved = json.loads(_text(file, MAX_LIST_BYTES))
        if saved["format"] != FORMAT:
            message = (
                f"has format {str(saved['format'])[:20]}, and this fasst reads format {FORMAT}. "
                "Upgrade fasst, or choose another output folder."
            )
            raise InputError(Problem(message, file=str(file)))
        return {name: list(hashes) for name, hashes in saved["files"].items()}
    return {}


def write_list(hashes: Hashes, path: Path) -> None:
    """Write the list that `own_files` reads."""
    path.write_text(json.dumps({"format": FORMAT, "files": hashes}, indent=1), encoding="utf-8")


def _unlisted_results(folder: Path) -> list[Path]:
    found = []
    for recognise in (_run_files, _fit_files, _findings_files, _sampled_files, _region_files):
        with suppress(*_UNREADABLE):
            for path in recognise(folder):
                found.append(path)
    return found


def _run_files(folder: Path) -> Iterator[Path]:
    """result.nc, the report, and the tables of a simulation, a study or a fit."""
    result, report = folder / RESULT_FILE, folder / "report.html"
    if not result_attributes(result):
        return
    yield result
    ended = _time(result)
    with suppress(*_UNREADABLE):
        page = _text(report)
        signed = '<meta name="generator" content="fasst ' in page[:2000]
        if signed and page.rstrip().endswith("</html>") and _time(report) < ended + _SAME_RUN:
            yield report
            ended = max(ended, _time(report))
    yield from (
        folder / name for name, start in _HEADERS.items() if _is_table(folder / name, start, ended)
    )


def _fit_files(folder: Path) -> Iterator[Path]:
    """draws.csv, and fitted.yaml if it still says what the result does."""
    result, fitted = folder / RESULT_FILE, folder / "fitted.yaml"
    attributes = result_attributes(result)
    if attributes["content"] != "fit":
        return
    if _is_table(folder / "draws.csv", "", _time(result)):
        yield folder / "draws.csv"
    heading, _, text = _text(fitted).partition("\n")
    same = _without_folders(_yaml(text)) == _without_folders(_yaml(attributes["scenario"]))
    commented = text.count("#") != attributes["scenario"].count("#")
    if heading == f"# {attributes['verdict']}" and same and not commented:
        yield fitted


def _findings_files(folder: Path) -> Iterator[Path]:
    """The JSON of refpoints or analyse, and the tables that are still copies of its own."""
    for file in filter(Path.is_file, (folder / "refpoints.json", folder / "analysis.json")):
        text = _text(file)
        facts = json.loads(text)
        if list(facts)[:2] != ["format", "model"]:
            continue
        for name, rows in facts.items():
            table = folder / f"{name}.csv"
            is_table = isinstance(rows, list) and name.isidentifier() and table.is_file()
            if is_table and table.read_bytes() == csv_bytes(pd.DataFrame(rows)):
                yield table
        as_written = text == json.dumps(facts, indent=2) + "\n"
        if as_written and _time(file) < _time(folder / RESULT_FILE) + _SAME_RUN:
            yield file


def _sampled_files(folder: Path) -> Iterator[Path]:
    """sampled.yaml, and the tables of observations that were written with it."""
    file, result = folder / "sampled.yaml", folder / RESULT_FILE
    text = _text(file)
    if not text.startswith("# These observations were simulated by fasst"):
        return
    inputs = _without_folders(list(json.loads(result_attributes(result)["input_hashes"])))
    ended = min(_time(file), _time(result))
    if _time(file) <= ended + _SAME_MOMENT:
        yield file
    observations = json.dumps(_yaml(text)["observations"], default=str)
    for name in re.findall(r'"table": "([\w-]+\.csv)"', observations):
        table = folder / name
        if name not in inputs and _is_table(table, "", ended) and _time(table) > ended - _SAME_RUN:
            yield table


def _region_files(folder: Path) -> Iterator[Path]:
    """The two tables and the map of `fasst regions`."""
    picture = folder / "map.png"
    with picture.open("rb") as file:
        if b"Software\0Matplotlib" not in file.read(200):
            return
    headers = {
        folder / "regions.csv": "region,area_km2,longitude,latitude\r?\n",
        folder / "movement.csv": "from,to,rate,border_km,distance_km\r?\n",
    }
    tables = [path for path, start in headers.items() if _is_table(path, start, _time(picture))]
    if tables and _time(picture) < max(map(_time, tables)) + _SAME_RUN:
        yield from (picture, *tables)


def _is_table(path: Path, header: str, ended: float) -> bool:
    """Whether a CSV is no newer than its run and laid out as fasst writes, not as Excel or R do."""
    with suppress(*_UNREADABLE):
        if _time(path) <= ended + _SAME_MOMENT and path.stat().st_size <= _MAX_BYTES:
            text = path.read_bytes().decode("utf-8-sig")
            rows, again = list(csv.reader(io.StringIO(text, newline=""))), io.StringIO()
            csv.writer(again, lineterminator="\n").writerows(rows)
            rectangular = len(set(map(len, rows))) == 1
            return rectangular and again.getvalue() == text and bool(re.match(header, text))
    return False


def _without_folders(value: Any) -> Any:
    """Parsed YAML with each path cut to its file name."""
    if isinstance(value, dict):
        return {key: _without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_folders(item) for item in value]
    return re.split(r"[/\\]", value)[-1] if isinstance(value, str) else value


def _yaml(text: str) -> Any:
    if re.search(r"[\s\[{,]&\w", text):
        raise ValueError("fasst writes no anchors, and they can expand without limit")
    return YAML(typ="safe").load(text)


def _text(path: Path, limit: int = _MAX_BYTES) -> str:
    if not path.is_file() or path.stat().st_size > limit:
        raise OSError(path)
    return path.read_text(encoding="utf-8")


def _time(path: Path) -> float:
    return path.stat().st_mtime
