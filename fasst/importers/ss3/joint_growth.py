"""Growth in the joint model: a k and a dispersion at each age that keep its mean and spread."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, times
from fasst.importers.ss3.growth import LengthAtAge, length_at_age, own_values
from fasst.importers.ss3.links import links_in, table_scale
from fasst.processes.arrays import Array

_MAX_BINS = 100


def _curve(draft: Draft, sex: int) -> LengthAtAge:
    """The lengths at the start of each step from that of recruitment, and one step beyond."""
    starts, ends = (length_at_age(draft, sex, share, plus=False) for share in (0.0, 1.0))
    own = {
        name: np.append(getattr(starts, name), getattr(ends, name)[-1])[draft.settlement.step :]
        for name in ("ages", "mean", "sd")
    }
    return replace(starts, **own)  # type: ignore[arg-type]


def _grid(draft: Draft, curves: list[LengthAtAge]) -> dict[str, float]:
    """Even bins like those of the population, with room for the spread of the largest fish."""
    edges = draft.model.data.population_bins
    width = float(np.median(np.diff(edges)))
    top = max(
        max(edges + draft.model.data.length_bins) + width,
        *(c.mean[-1] + 4 * c.sd[-1] for c in curves),
    )
    wider = math.ceil(top / width / _MAX_BINS - 0.2)
    if wider > 1 or np.ptp(np.diff(edges)) > 1e-6:
        width *= max(wider, 1)
        draft.approximate(f"The population's length bins are all {width:g} cm wide")
    return {"max_length": math.ceil(top / width) * width, "length_bin": width}


def _recruit_lengths(curve: LengthAtAge, width: float) -> tuple[float, float]:
    """A range of whole bins, which keeps its mean on any grid, with about the right spread."""
    bins = max(1, min(round(math.sqrt(12) * curve.sd[0] / width), int(2 * curve.mean[0] / width)))
    low = max(float(curve.mean[0]) - bins * width / 2, 0.0)
    return low, low + bins * width


def _dispersion(curve: LengthAtAge, k: Array, width: float) -> tuple[Array, float]:
    """The dispersion in each step, and the largest excess of the spread that it gives, in cm."""
    step = curve.ages[1] - curve.ages[0]
    kept = np.exp(-2 * k * step)
    gain = np.where(k > 1e-9, (1 - kept) / np.maximum(k, 1e-9), 2 * step)
    low, high = _recruit_lengths(curve, width)
    variance, added, excess = (high - low) ** 2 / 12, np.empty_like(k), 0.0
    for i, sd in enumerate(curve.sd[1:]):
        # Under a quarter of the bin squared, the grid would add spread of its own.
        added[i] = max(sd**2 - variance * kept[i], 0.251 * width**2)
        variance = variance * kept[i] + added[i]
        excess = max(excess, math.sqrt(variance) - sd)
    return added / gain, excess


def _one_sex(draft: Draft, sex: int, curve: LengthAtAge, width: float) -> dict[str, Any]:
    timeline, step = draft.timeline, curve.ages[1] - curve.ages[0]
    left = np.maximum(curve.l_inf - curve.mean, 1e-6 * curve.l_inf)
    k = np.maximum(np.log(left[:-1] / left[1:]) / step, 0)
    for i in np.flatnonzero(left[1:] <= 1e-6 * curve.l_inf):
        k[i] = k[i - 1]
    dispersion, excess = _dispersion(curve, k, width)
    if excess > 0.1:
        who = SEXES[sex] + "s" if draft.model.data.sexes > 1 else "fish"
        draft.approximate(
            "The length bins cannot hold a spread as narrow as the model's, so the sd of length at "
            "age is too large by up to",
            f"{excess:.1f} cm for {who}",
        )
    columns = {"k": k, "dispersion": dispersion, "mean_length": curve.mean, "sd_length": curve.sd}
    first, rows = draft.settlement.step, []
    for index in range(first - first % timeline.steps, first + len(k)):
        age, part = divmod(index, timeline.steps)
        own = {name: column[max(index - first, 0)] for name, column in columns.items()}
        rows.append({**timeline.part(part), "age": age * timeline.unit, **own})
    table = draft.sex_table("growth.csv", sex, rows, "k")
    _, old, speed, *_ = own_values(draft, sex, "growth")
    spread = [link.parameter for _, link in links_in(own_values(draft, sex, "spread"))]
    if np.ptp(k) < 1e-9 and draft.model.control.biology.growth_form == 1:
        speed = times(speed, timeline.per_year)
    else:
        speed = table | table_scale([link.parameter for _, link in links_in(speed)][-1:])
    return {
        "l_inf": times(old, curve.l_inf / at_start(old)),
        "k": speed,
        "dispersion": table | {"column": "dispersion"} | table_scale(spread),
    }


def joint_growth(draft: Draft) -> tuple[dict[str, Any], dict[str, Any], list[Any]]:
    """The lengths of the scenario's `grid`, its `stock.growth`, and its recruits' `length`."""
    draft.approximate(
        "Fish grow through length bins, with the model's mean and sd of length at age while "
        "unfished (growth.csv). Fishing that selects by length then changes both, as it does not "
        "in Stock Synthesis, and the plus group goes on growing"
    )
    biology = draft.model.control.biology
    if any(p.varies for sex in biology.sexes for p in sex.growth):
        draft.approximate("Changes in growth act only through l_inf and a plain k")
    curves = [_curve(draft, sex) for sex in range(draft.model.data.sexes)]
    grid = _grid(draft, curves)
    sexes = [_one_sex(draft, sex, curve, grid["length_bin"]) for sex, curve in enumerate(curves)]
    values = {key: draft.by_sex([sex[key] for sex in sexes]) for key in sexes[0]}
    ranges = [_recruit_lengths(curve, grid["length_bin"]) for curve in curves]
    lengths = [draft.by_sex([ends[end] for ends in ranges]) for end in (0, 1)]
    return grid, {"model": "von_bertalanffy", **values}, lengths
