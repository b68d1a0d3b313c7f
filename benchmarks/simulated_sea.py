"""Simulated data for the example tuna-on-the-map, on a sea of any number of two-degree cells.

    python benchmarks/simulated_sea.py FOLDER

writes the example's own tables. Other benchmarks import `simulate_sea`.
"""

import shutil
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import fasst
from fasst.assessment.sampling import (
    draw_observations,
    read_design,
    sampled_table,
    with_drawn_effects,
)
from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec

EXAMPLE = Path(__file__).resolve().parents[1] / "scenarios/tuna-on-the-map/tuna-on-the-map.yaml"
YEARS, QUARTERS = range(2010, 2020), range(1, 5)
_WAVELENGTH = 16.0  # degrees, of the patterns of temperature and effort


class Sea(NamedTuple):
    """A simulated data set."""

    scenario: Any
    """To be fitted, from the example's guesses."""
    truth: Any
    run: xr.Dataset
    """Of the truth."""
    cells: pd.DataFrame
    """`region`, and the degrees `east` and `north` of the middle of the sea."""


def _rows(**columns: Any) -> pd.DataFrame:
    return pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)


def _write_design(folder: Path, cells: pd.DataFrame) -> None:
    """The temperature, the effort, and where and when there are observations."""

    def write(name: str, table: pd.DataFrame) -> None:
        table.round(2).to_csv(folder / f"{name}.csv", index=False)

    seasons = _rows(quarter=QUARTERS, region=cells["region"]).merge(cells)
    north = 2 * np.pi * seasons["north"] / _WAVELENGTH
    east = 2 * np.pi * seasons["east"] / _WAVELENGTH
    sun = 0.8 * np.cos(np.pi * (seasons["quarter"] - 3) / 2)
    temperature = 25 + 3.5 * np.cos(north - sun) + 1.5 * np.sin(east)
    write("temperature", seasons[["quarter", "region"]].assign(temperature=temperature))

    # Fishing is concentrated on grounds that are smaller than a quarter of the sea.
    waves = np.cos(2 * np.pi * (cells[["east", "north"]] + [3, -1]) / _WAVELENGTH).sum(axis=1)
    effort = cells[["region"]].assign(effort=0.05 + np.exp(1.5 * (waves - 2)))
    write("effort", effort)

    write(
        "indices-cpue", _rows(year=YEARS, quarter=QUARTERS, region=cells["region"]).assign(value=1)
    )
    sampled = cells["region"][::5]
    lengths = _rows(year=YEARS, quarter=[2], region=sampled, fleet=["seine"], length=[50])
    write("lengths", lengths.assign(count=50))

    grounds = effort.nlargest(len(cells) // 3, "effort")["region"][::4]
    releases = _rows(year=[2014, 2017], quarter=[1], age=[1, 2], region=grounds)
    releases.insert(
        0, "group", releases["year"].astype(str) + "-age-" + releases["age"].astype(str)
    )
    write("releases", releases.assign(count=round(1500 / len(grounds))))
    recapture = releases[:1].drop(columns="age").assign(quarter=2, fleet="seine", recaptured=1)
    write("tags", recapture)


def simulate_sea(folder: Path, rows: int = 6, columns: int = 6, seed: int = 1) -> Sea:
    """Draw the random effects and all observations, and write the tables into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in EXAMPLE.parent.glob("*.yaml"):
        shutil.copy(file, folder)
    south = -2 * (rows // 2)
    grid = {"cell_degrees": 2, "bounds": [60, south, 60 + 2 * columns, south + 2 * rows]}
    regions = read_regions(RegionsSpec(grid=grid))
    cells = pd.DataFrame({"east": regions.longitudes, "north": regions.latitudes})
    cells = (cells - cells.mean()).assign(region=regions.names)
    _write_design(folder, cells)

    changes = {"regions.grid": grid, "seed": seed}
    truth = with_drawn_effects(fasst.load_scenario(folder / "_truth.yaml", changes))
    design = read_design(truth)
    for file, (found, drawn) in zip(design.files, draw_observations(design).items(), strict=True):
        sampled_table(found, drawn).to_csv(folder / file, index=False, float_format="%.4g")
    run = fasst.simulate(truth)
    catch = _rows(year=YEARS, quarter=QUARTERS, region=regions.names)
    catch["tonnes"] = run["catch"].sum("fleet").transpose("step", "region").values.ravel()
    catch.to_csv(folder / "catch.csv", index=False, float_format="%.4g")
    return Sea(fasst.load_scenario(folder / EXAMPLE.name, changes), truth, run, cells)


if __name__ == "__main__":
    simulate_sea(Path(sys.argv[1]))
