"""How the time to read a catch table grows with its rows, and what more fleets add.

    python benchmarks/reading.py

The target is at most 15 times the time for ten times the rows. Times are CPU seconds, the least
of three, and every catch is a different number, which is the slow case.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import openpyxl
import pandas

from fasst.errors import without_warnings
from fasst.io.tables.series import Axes, read_series
from fasst.io.tables.sheet import forget_files
from fasst.io.tables.spec import TableSpec
from fasst.processes.calendar import Calendar

TARGET = 15
HEADERS = ("year", "quarter", "region", "gear", "vessel", "catch_t")
GEARS = ("longline", "baitboat", "purse_seine", "gillnet", "troll")
AXES = Axes(Calendar(1970, 50, 4), tuple(f"R{n}" for n in range(10)), fleets=GEARS)


def rows(count: int) -> Iterator[tuple[int, int, str, str, str, float]]:
    """Catches by vessel, which add up to the quarter, region and gear."""
    for n, catch in enumerate(np.random.default_rng(0).uniform(0, 5000, count).round(4).tolist()):
        gear, vessel = GEARS[n // 2000 % 5], f"V{n // 10_000}"
        yield 1970 + n % 50, n // 50 % 4 + 1, f"R{n // 200 % 10}", gear, vessel, catch


def write_commas(path: Path, count: int) -> None:
    """Plain CSV."""
    path.write_text("\n".join(",".join(map(str, row)) for row in (HEADERS, *rows(count))))


def write_semicolons(path: Path, count: int) -> None:
    """CSV as a French Excel saves it."""
    write_commas(path, count)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), newline="\r\n")


def write_workbook(path: Path, count: int) -> None:
    """An xlsx workbook."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (HEADERS, *rows(count)):
        sheet.append(row)
    book.save(path)


def seconds(job: Callable[..., object], *arguments: object) -> float:
    """The least CPU time of a job, starting with no file in memory."""
    times = []
    for _ in range(3):
        forget_files()
        start = time.process_time()
        job(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def read_fleets(path: Path, fleets: tuple[str, ...] = GEARS) -> None:
    """Each fleet's catch, as a scenario asks for it."""
    for fleet in fleets:
        spec = TableSpec(table=path, column="catch_t", where={"gear": (fleet,)})
        with without_warnings():  # that the vessels add up
            read_series(spec, AXES, kind="catch", along=("time", "region"), fleet=fleet)


def main() -> None:
    """Print the times and their ratios."""
    forms = (
        ("commas", write_commas, 100_000),
        ("semicolons, decimal commas", write_semicolons, 100_000),
        ("xlsx", write_workbook, 10_000),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catch")
        for name, write, count in forms:
            times = []
            for size in (count, 10 * count):
                write(path, size)
                times.append(seconds(read_fleets, path))
            print(
                f"{name}: {count:,} rows {times[0]:.2f} s, {10 * count:,} rows {times[1]:.2f} s, "
                f"ratio {times[1] / times[0]:.1f} (target: at most {TARGET})"
            )
            if write is write_commas:
                one, bare = seconds(read_fleets, path, GEARS[:1]), seconds(pandas.read_csv, path)
                print(f"  five fleets against one: {times[1] / one:.1f}")
                print(f"  against a bare pandas.read_csv: {times[1] / bare:.1f}")


if __name__ == "__main__":
    main()
