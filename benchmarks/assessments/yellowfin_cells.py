"""Yellowfin on 159 cells beside the same data in four regions, and each one's skill on unseen CPUE.

    fasst fit benchmarks/assessments/yellowfin-cells.yaml -o FOLDER
    python benchmarks/assessments/yellowfin_cells.py FOLDER

Both models are fitted again without the CPUE of the last two years and a random tenth of the rest.
Four regions cannot say where in a region the fish are, so their prediction for a cell is the
region's index times that cell's usual share in that quarter, from the CPUE that was kept. The cells
are scored as they are, and with the same help: their mean residual in each cell and quarter.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import fasst
from fasst.assessment import fitting
from fasst.assessment.objective import Objective
from fasst.assessment.problem import FitProblem
from fasst.assessment.reading import read_problem
from fasst.assessment.variables import derived
from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec

SCENARIO = Path(__file__).with_name("yellowfin-cells.yaml")
DATA = SCENARIO.resolve().parents[3] / "shared/data/yellowfin-cells"
FIRST_UNSEEN_YEAR = 2014
INDEX = "indices.longline"
HEADLINES = {
    "total_spawning_biomass_unfished": ("unfished SSB, million t", 1e6),
    "total_spawning_biomass": ("last SSB, million t", 1e6),
    "total_depletion": ("last depletion", 1),
}


def cell_table(name: str) -> pd.DataFrame:
    """A table of the data, with each cell's `region`."""
    features = pd.read_json(DATA / "cells.geojson")["features"]
    region = {
        feature["properties"]["cell"]: feature["properties"]["region"] for feature in features
    }
    table = pd.read_csv(DATA / f"{name}.csv")
    return table.assign(region=table["cell"].map(region))


def standardised(cpue: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Each region's index, and the log of each cell's share of it by quarter.

    The log CPUE is fitted by least squares as an effect of the region and step plus one of the cell
    and quarter. The index adds up the region's cells, sampled or not.
    """
    logs, places = np.log(cpue["cpue"]), [cpue["region"], cpue["cell"], cpue["quarter"]]
    times = [cpue["region"], cpue["year"], cpue["quarter"]]
    of_place = 0 * logs
    for _ in range(200):
        of_time = (logs - of_place).groupby(times).transform("mean")
        of_place = (logs - of_time).groupby(places).transform("mean")
    usual = of_place.groupby(places).mean().unstack()
    usual = usual.T.fillna((usual - usual.mean()).mean(axis=1) + usual.mean().mean()).T.stack()
    total = np.log(np.exp(usual).groupby(["region", "quarter"]).sum())
    index = np.exp(of_time.groupby(times).mean() + total).rename("cpue").reset_index()
    return index, (usual - total).droplevel("region").reorder_levels(["cell", "quarter"])


def four_regions(folder: Path, index: pd.DataFrame) -> Any:
    """The scenario on four regions, with a rate for each border, direction and group of ages."""
    keys = fasst.load_scenario(SCENARIO).document.data
    changes: dict[str, Any] = {"name": "yellowfin-regions"}

    def table(key: str, name: str, rows: pd.DataFrame) -> None:
        rows.to_csv(folder / f"{name}.csv", index=False)
        changes[f"{key}.table"] = str(folder / f"{name}.csv")
        changes[f"{key}.columns.region"] = None

    def summed(name: str, value: str) -> pd.DataFrame:
        rows = cell_table(name).drop(columns=["cell", "tag_group"], errors="ignore")
        return rows.groupby([column for column in rows if column != value], as_index=False).sum()

    for fleet in keys["fleets"]:
        table(f"fleets.{fleet}.catch", "catch", summed("catch", "catch_thousand_fish"))
    table(f"observations.{INDEX}", "cpue", index.assign(se_log=0.05))
    lengths = cell_table("length_frequencies").rename(columns={"cell": "sample"})
    table("observations.lengths", "lengths", lengths)
    for key, value in (("releases", "released"), ("recaptures", "recaptured"), ("scanned",) * 2):
        table(f"observations.tags.{key}", key, summed(f"tag_{key}", value))
    rate = {"ages": {0: 0.1, 2.25: 0.1}}
    regions = read_regions(RegionsSpec(file=DATA / "cells.geojson", name_field="region"))
    names = np.array(regions.names)
    borders = zip(names[regions.borders.source], names[regions.borders.target], strict=True)
    changes |= {
        "regions": {"name_field": "region", "areas": None},
        "movement": {"diffusivity": None, "preferences": None},
        "movement.rates": [{"from": a, "to": b, "rate": rate} for a, b in borders],
        "stock.recruitment.share": dict.fromkeys(regions.names, 0.25),
        "random_effects": {"nursery": None, "habitat": None},
        "observations.tags.mixing_period": 1,  # as in yellowfin-experiment.yaml
        "estimate": [
            *(entry for entry in keys["estimate"] if "movement" not in str(entry)),
            {"parameter": "movement.rates", "prior": _lognormal(0.1, 2)},
            {"parameter": "stock.recruitment.share", "prior": _lognormal(0.25, 1)},
        ],
    }
    return fasst.load_scenario(SCENARIO, changes)


def _lognormal(median: float, sd_log: float) -> dict[str, Any]:
    return {"model": "lognormal", "median": median, "sd_log": sd_log}


def read(scenario: Any) -> FitProblem:
    """The scenario's problem. Both models take the Fisher route, as the cells do by themselves."""
    return replace(read_problem(scenario), uses_fisher=True)


def predicted_logs(scenario: Any, unseen: pd.DataFrame) -> pd.Series:
    """Fit without the `unseen` rows of the index, and give its log by region, year and quarter."""
    problem = read(scenario)
    position = [found.name for found in problem.sets].index(INDEX)
    units, sets = problem.sets[position].units, list(problem.data.sets)
    year, part = np.divmod(units["time"], 1)
    rows = pd.MultiIndex.from_arrays(
        [units["region"], year.astype(int), (4 * part + 1).astype(int)]
    )
    kept = ~rows.isin(pd.MultiIndex.from_frame(unseen))
    sets[position] = sets[position]._replace(weight=sets[position].weight * kept)
    data = problem.data._replace(sets=tuple(sets))
    found = fitting.fit(Objective(problem), data, standard_errors=False)
    print(f"{scenario.spec.name} without the unseen CPUE: converged {found.converged}", flush=True)
    return pd.Series(np.log(found.residuals()[INDEX]["expected"].to_numpy()), rows)


def errors_of_regions(folder: Path, cpue: pd.DataFrame, seen: pd.Series) -> pd.Series:
    """The log of each row of CPUE over its prediction by four regions."""
    index, shares = standardised(cpue[seen])
    periods = cpue[["region", "year", "quarter"]]
    index = periods.drop_duplicates().merge(index, how="left")
    unseen = index.loc[index["cpue"].isna(), list(periods)]
    logs = predicted_logs(four_regions(folder, index.fillna(1.0)), unseen)
    share = shares.reindex(pd.MultiIndex.from_frame(cpue[["cell", "quarter"]])).to_numpy()
    return np.log(cpue["cpue"]) - logs[pd.MultiIndex.from_frame(periods)].to_numpy() - share


def errors_of_cells(fitted: Path, cpue: pd.DataFrame, seen: pd.Series) -> pd.Series:
    """The same by the cells, whose search starts from the fit to all the data."""
    places = cpue[["cell", "year", "quarter"]]
    logs = predicted_logs(fasst.load_scenario(fitted), places[~seen])
    return np.log(cpue["cpue"]) - logs[pd.MultiIndex.from_frame(places)].to_numpy()


def skill(errors: pd.DataFrame, cpue: pd.DataFrame, seen: pd.Series) -> pd.DataFrame:
    """Root mean square errors of the log, of rows that every model predicts."""
    late, rows = cpue["year"] >= FIRST_UNSEEN_YEAR, {}
    for name, chosen in (("a random tenth", ~seen & ~late), ("the last two years", late)):
        own = errors[chosen].dropna()
        rows[f"{name}, {len(own)} cells and quarters"] = np.sqrt((own**2).mean())
    by_region = errors[late].dropna().groupby([cpue["region"], cpue["step"]]).mean()
    rows["the last two years, means of regions and quarters"] = np.sqrt((by_region**2).mean())
    return pd.DataFrame(rows).T


def headline(value: Callable[[str], Any], error: Callable[[str], Any]) -> dict[str, str]:
    """The last value of each of a fit's main figures, with its standard error."""
    return {
        label: f"{np.ravel(value(name))[-1] / unit:.3g} ({np.ravel(error(name))[-1] / unit:.2g})"
        for name, (label, unit) in HEADLINES.items()
    }


def headline_of_regions(folder: Path, cpue: pd.DataFrame) -> dict[str, str]:
    """From their fit to all the data."""
    problem = read(four_regions(folder, standardised(cpue)[0]))
    found = fitting.fit(Objective(problem))
    assert found.converged and found.uncertainty is not None
    figures = derived(found.evaluation.stock, problem.inputs)
    return headline(figures.get, found.uncertainty.standard_error)


def main(fit_of_cells: Path) -> None:
    """Print the two assessments, and then their errors."""
    cpue = cell_table("cpue")
    seen = (cpue["year"] < FIRST_UNSEEN_YEAR) & (np.random.default_rng(0).random(len(cpue)) > 0.1)
    with xr.open_dataset(fit_of_cells / "result.nc") as result:
        cells = headline(result.get, lambda name: result[f"{name}_se"])
    with tempfile.TemporaryDirectory() as name:
        regions = headline_of_regions(Path(name), cpue)
        print(pd.DataFrame({"cells": cells, "four regions": regions}), flush=True)
        errors = pd.DataFrame({"four regions": errors_of_regions(Path(name), cpue, seen)})
    errors["cells"] = errors_of_cells(fit_of_cells / "fitted.yaml", cpue, seen)
    usual = errors["cells"].where(seen).groupby([cpue["cell"], cpue["quarter"]]).transform("mean")
    errors["cells, with the same help"] = errors["cells"] - usual.fillna(0)
    print(skill(errors, cpue, seen).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
