"""Estimates the discretisation error by running again with a finer step and finer bins."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fasst.errors import without_warnings
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.integrate import integrate
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.processes.calendar import in_seasons

_NEGLIGIBLE = 1e-3  # of the largest value; smaller ones are not judged relative to themselves


def _yearly(prepared: Prepared) -> dict[str, NDArray[np.float64]]:
    calendar = prepared.model.calendar
    records = integrate(prepared.model, prepared.state, []).records
    catch = records["catch"]
    return {
        "spawning biomass": records["spawning_biomass"][:: calendar.steps_per_year],
        "catch": in_seasons(catch, calendar.steps_per_year).sum(axis=1),
    }


def _difference(coarse: NDArray[np.float64], fine: NDArray[np.float64]) -> float:
    if not fine.any():
        return 0.0
    return float((abs(coarse - fine) / np.maximum(fine, _NEGLIGIBLE * fine.max())).max())


def _varied(spec: AgeSizeSpec, section: str, **values: float) -> AgeSizeSpec:
    return spec.model_copy(update={section: getattr(spec, section).model_copy(update=values)})


def discretisation_error(prepared: Prepared) -> pd.DataFrame:
    """The largest relative error of any year, region and fleet, by Richardson's rule."""
    spec, grid = prepared.inputs.spec, prepared.model.grid
    steps, order = spec.time.steps_per_year, 1 if spec.solver.splitting == "lie" else 2
    finer = (
        (f"time step ({steps} a year)", _varied(spec, "time", steps_per_year=2 * steps), order),
        (
            f"length bins ({grid.length_bin:g} cm)",
            _varied(spec, "grid", length_bin=grid.width / 2),
            2,
        ),
    )
    coarse, rows = _yearly(prepared), []
    for source, variant, power in finer if grid.bins else finer[:1]:
        with without_warnings():
            fine = _yearly(prepare(variant, lumped=True))
        errors = {name: _difference(coarse[name], fine[name]) / (1 - 0.5**power) for name in fine}
        rows.append(
            {"source": source} | {name: f"{round(100 * e, 6):.2g}%" for name, e in errors.items()}
        )
    return pd.DataFrame(rows)
