"""Semi-parametric selectivity: a deviation of its log in each year, at each age or length."""

import math
from typing import Any

import numpy as np

from fasst.importers.ss3.axis import Axis
from fasst.importers.ss3.control_file import GridDeviations, Lambda
from fasst.importers.ss3.formulas import exp_of, product
from fasst.importers.ss3.links import Link, Series, exp

_NEAREST, _MEAN = 1, 3


def _by_year(found: GridDeviations, years: range, rows: list[Any], mean: Any) -> dict[int, Any]:
    """The row of deviations that acts in each year, or None."""
    outside = [
        {_NEAREST: rows[-side], _MEAN: mean}.get(int(found.outside[side])) for side in (0, 1)
    ]
    own = dict(zip(found.years, rows, strict=True))
    return {year: own.get(year, outside[year >= found.years.stop]) for year in years}


def _estimated(axis: Axis, found: GridDeviations, sds: list[float]) -> Any:
    """As standard normals by year and age. The sd is in the penalty, and again in the factor."""
    draft, series, before = axis.draft, Series((), 1.0), [0.0] * found.bins.start
    if found.correlated:
        draft.approximate("In a fit, 2D selectivity deviations are independent")
    constant = sum(
        math.log(2 * math.pi) / 2 + draft.model.control.sd_offset * math.log(sd) for sd in sds
    )
    weight = draft.weight(Lambda.PARAMETER_DEVIATIONS)
    draft.constants["Parm_devs"] += weight * len(found.years) * constant
    rows = []
    for first in range(0, len(found.values), len(sds)):
        pairs = zip(found.values[first:], sds, strict=False)
        scores = [Link(one, start=one.value / sd, series=series) for one, sd in pairs]
        rows.append(draft.by_age([*before, *scores, 0.0][: len(axis.edges)]))
    by_year = _by_year(found, draft.timeline.all_model_years, rows, None)
    variances = draft.by_age([sds[0] ** 2] * len(before) + [sd**2 for sd in sds])
    return exp_of(product(variances, draft.by_year({y: row or 0.0 for y, row in by_year.items()})))


def grid_deviations(axis: Axis) -> Any:
    """The factor by year and by age or bin."""
    found, timeline = axis.form.deviations, axis.draft.timeline
    if found is None:
        return 1
    sds = [found.sds[min(i, len(found.sds) - 1)].value for i in range(len(found.bins))]
    free = found.values[0].estimated and min(sds) > 0
    if free and axis.name == "age" and _MEAN not in found.outside:
        return _estimated(axis, found, sds)
    logs = np.reshape([one.value for one in found.values], (len(found.years), -1)) * sds
    first, name, rows = axis.index(found.bins.start), axis.draft.fleet_names[axis.fleet], []
    for year, row in _by_year(found, timeline.all_model_years, list(logs), logs.mean(0)).items():
        own = np.zeros(len(axis.edges))
        own[first:][: len(sds)] = 0.0 if row is None else row
        rows += [
            {**timeline.period(year, step), "fleet": name, axis.name: x, "factor": exp(log)}
            for step in range(timeline.steps)
            for x, log in zip((0, *(axis.unit * e for e in axis.edges[1:])), own, strict=True)
        ]
    table = axis.draft.table(f"selectivity_by_{axis.name}.csv", rows, "factor")
    return table | {"where": {"fleet": name}, "ignore": "fleet"}
