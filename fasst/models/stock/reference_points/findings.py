"""All that `fasst refpoints` says of a stock."""

from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fasst.errors import Problems, warn
from fasst.models.reference_years import Basis, check_years
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.reference_points.msy import ReferencePoints, reference_points
from fasst.models.stock.reference_points.populations import PopulationPoints, population_points
from fasst.models.stock.reference_points.status import (
    check_finite,
    shortfall_note,
    status_dataset,
    yearly_run,
)
from fasst.models.stock.reference_points.stochastic import stochastic_msy
from fasst.models.stock.reference_points.yields import YieldCurve
from fasst.processes.arrays import Array
from fasst.progress import report_progress
from fasst.results.findings import Findings, rows_of
from fasst.results.ssb_basis import SsbBasis
from fasst.scenario.scenario import Scenario

if TYPE_CHECKING:
    from fasst.results.report import Section

_CURVE_POINTS = 40
_FEW_CURVE_POINTS = 11
_MANY_CELLS = 5000


def stock_refpoints(scenario: Scenario, basis: Basis) -> Findings:
    """Run the scenario, and find what its reference year can sustain."""
    prepared, problems = prepare(scenario.spec, lumped=True), Problems()
    model, inputs = prepared.model, prepared.inputs
    for key in ("fishing_years", "recruitment_years"):
        check_years(getattr(basis, key), model.calendar, (key,), problems)
    if basis.stochastic and inputs.populations:
        message = "have no stochastic F_MSY. Leave that option out, and test F in a study instead."
        problems.add(message, ("populations",))
    problems.raise_if_any()
    history, tried = yearly_run(model, prepared.state), count(1)
    check_finite(history["biomass"])
    seasons, fishing_mortality = model.calendar.steps_per_year, history["fishing_mortality"]
    last_catch = history["catch"][-seasons:].sum(axis=0)
    points = reference_points(
        model,
        fishing_mortality,
        basis.fishing_years,
        basis.recruitment_years,
        inputs=inputs,
        on_progress=lambda: report_progress("Equilibria", next(tried), None),
    )
    notes = [shortfall_note(model, fishing_mortality), points.note, points.doubt]
    years = basis.fishing_years, basis.recruitment_years
    each = population_points(model, fishing_mortality, inputs, years)
    notes += each.notes(points)
    if inputs.ecosystem is not None:
        notes.append(
            "These reference points hold predation and food as the ecosystem had them in the last "
            "year. To let it answer to the fishing, sweep scale_effort with `fasst compare`."
        )
    multipliers: dict[str, float | None] = dict.fromkeys(("0.1", "max", "spr"))
    curve: dict[str, Array] = {}
    spr_now = None
    if points.unfished is not None and points.curve.usual_f:
        per_recruit = points.curve.per_recruit()
        multipliers = _per_recruit_points(per_recruit, basis.spr, notes)
        curve, spr_now = _curve(points, per_recruit, multipliers), per_recruit.depletion(1.0)
    stochastic: dict[str, Any] = {}
    method = None
    if basis.stochastic:
        stochastic, method = stochastic_msy(
            prepared, history, points, basis.recruitment_years, notes
        )
    for note in filter(None, notes):
        warn(note)

    coords: dict[str, Any] = {"fleet": [fleet.name for fleet in inputs.fleets]}
    if curve:
        coords["f_multiplier"] = curve.pop("f_multiplier")
    dataset = status_dataset(prepared, history, points, curve, coords, each)
    if (outlines := inputs.regions.outlines()) is not None:
        dataset.attrs["outlines"] = outlines
    last = model.calendar.last_year
    facts: dict[str, Any] = points.facts()
    for name, multiplier in multipliers.items():
        facts[f"f_multiplier_{name}"] = multiplier
        facts[f"f_{name}"] = multiplier and multiplier * points.f_current
    facts |= {
        **_fbars(points, multipliers),
        **SsbBasis.of(dataset).attributes,
        "spr": basis.spr,
        "fishing_years": basis.fishing_years or (last, last),
        "recruitment_years": basis.recruitment_years,
        **_current(points, last_catch, dataset),
        "spr_current": spr_now,
        "notes": list(filter(None, [*notes, points.caveat, method])),
        **_stated(points),
        **stochastic,
        **_tables(points, last_catch, dataset),
        **_population_table(each, dataset),
    }

    def report() -> "Sequence[Section]":
        from fasst.models.stock.report.reference_points import refpoints_sections

        return refpoints_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)


def _per_recruit_points(
    curve: YieldCurve, spr: float, notes: list[str | None]
) -> dict[str, float | None]:
    found = {"0.1": curve.at_slope(0.1), "max": curve.search().peak, "spr": curve.at_depletion(spr)}
    lacking = {
        "0.1": "The slope of the yield per recruit never falls to a tenth, so there is no F0.1.",
        "max": "The yield per recruit has no peak, so there is no Fmax.",
        "spr": f"No level of this fishing brings the spawning potential ratio down to {spr:g}.",
    }
    notes += [lacking[name] for name, multiplier in found.items() if multiplier is None]
    return found


def _fbars(points: ReferencePoints, multipliers: dict[str, float | None]) -> dict[str, Any]:
    """Fbar at the equilibrium of each reference point."""
    assert points.named is not None
    fished = points.unfished is not None and points.curve.usual_f
    at = {"msy": points.msy.multiplier if points.msy else None, **multipliers, "current": 1.0}
    return {"fbar_ages": points.named.fbar_ages} | {
        f"fbar_{name}": points.named.fbar(multiplier) if fished and multiplier else None
        for name, multiplier in at.items()
    }


def _stated(points: ReferencePoints) -> dict[str, Any]:
    """The scenario's own reference points as a table, if it has any."""
    named, problems, rows = points.named, Problems(), []
    assert named is not None
    for name in named.stated:
        with problems.gather(("reference_points", name)):
            rows.append({"name": name, "value": named(name), "basis": named.basis(name)})
    problems.raise_if_any()
    return {"reference_points": rows} if rows else {}


def _population_table(each: PopulationPoints, dataset: xr.Dataset) -> dict[str, Any]:
    """Each population's reference points, and its status in the last year."""
    last = dataset.isel(year=-1)
    names = [str(name) for name in last.data_vars if str(name).startswith("population_")]
    rows = [
        {"population": population, "f_multiplier_msy": multiplier}
        | {name.removeprefix("population_"): _number(last[name].values[index]) for name in names}
        for index, (population, multiplier) in enumerate(
            zip(each.names, each.multipliers, strict=True)
        )
    ]
    return {"populations": rows} if rows else {}


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _curve(
    points: ReferencePoints, per_recruit: YieldCurve, marks: dict[str, float | None]
) -> dict[str, Array]:
    """The yield curve, far enough to show its peak, the present and where the yield has gone."""
    curve, peak = points.curve, points.msy and points.msy.multiplier
    top = 3 * (peak or max(filter(None, marks.values()), default=1.0))
    collapsed = [known.multiplier for known in curve.known()[1:] if not known.biomass.any()]
    top = max(min([top, *collapsed]) if peak else top, 1.2)
    many = np.prod(curve.year.grid.shape) > _MANY_CELLS
    rough = top / (_FEW_CURVE_POINTS if many else _CURVE_POINTS)
    power = 10 ** np.floor(np.log10(rough))
    spacing = next(power * round_ for round_ in (1, 2, 2.5, 5, 10) if power * round_ >= rough)
    grid = np.arange(0, top + spacing, spacing)
    multipliers = sorted({*(float(f"{value:.6g}") for value in grid), 1.0, peak or 0.0})
    fished = [curve.at(multiplier) for multiplier in multipliers]
    recruited = [per_recruit.at(multiplier) for multiplier in multipliers]
    recruits = recruited[0].recruits.sum() or np.nan
    return {
        "f_multiplier": np.array(multipliers),
        "equilibrium_catch": np.array([point.catch.T for point in fished]),
        "equilibrium_spawning_biomass": np.array([point.spawning_biomass for point in fished]),
        "yield_per_recruit": np.array([1000 * point.total / recruits for point in recruited]),
        "spawning_potential_ratio": np.array([per_recruit.depletion(m) for m in multipliers]),
    }


def _ratio(part: Any, whole: Any) -> float | None:
    return float(part / whole) if whole else None


def _current(points: ReferencePoints, catch: Array, dataset: xr.Dataset) -> dict[str, Any]:
    spawning, facts = SsbBasis.of(dataset).series(dataset).values[-1].sum(), points.facts()
    return {
        "f_current": points.f_current,
        "f_over_f_msy": points.msy and 1 / points.msy.multiplier,
        "catch_current": catch.sum(),
        "spawning_biomass_current": spawning,
        "spawning_biomass_over_msy": _ratio(spawning, facts["spawning_biomass_msy"]),
        "depletion": _ratio(spawning, facts["spawning_biomass_unfished"]),
        "dynamic_depletion": _ratio(
            spawning, dataset["spawning_biomass_no_fishing"].values[-1].sum()
        ),
    }


def _tables(points: ReferencePoints, catch: Array, dataset: xr.Dataset) -> dict[str, Any]:
    msy, unfished = points.msy, points.unfished
    spawning = SsbBasis.of(dataset).series(dataset).values[-1]
    never = dataset["spawning_biomass_no_fishing"].values[-1]
    regions, fleets = (dataset[name].values.tolist() for name in ("region", "fleet"))
    usual = points.year.fleets.fishing_mortality
    usual = usual.values[usual.period].mean(axis=0)
    tables = {
        "regions": [
            {
                "region": name,
                "msy": msy and msy.catch[index].sum(),
                "spawning_biomass_msy": msy and msy.spawning_biomass[index],
                "spawning_biomass_unfished": unfished and unfished.spawning_biomass[index],
                "spawning_biomass_current": spawning[index],
                "dynamic_depletion": _ratio(spawning[index], never[index]),
            }
            for index, name in enumerate(regions)
        ],
        "fleets": [
            {
                "fleet": name,
                "msy": msy and msy.catch[:, index].sum(),
                "catch_current": catch[:, index].sum(),
            }
            for index, name in enumerate(fleets)
        ],
        "fleets_by_region": [
            {
                "fleet": fleets[fleet],
                "region": regions[region],
                "msy": msy and msy.catch[region, fleet],
                "fishing_mortality_msy": msy and msy.multiplier * usual[region, fleet],
                "fishing_mortality_current": usual[region, fleet],
            }
            for fleet, region in np.argwhere(usual.T > 0)
        ],
    }
    if "f_multiplier" in dataset:
        columns = {
            "f_multiplier": dataset["f_multiplier"].values,
            "f": dataset["f_multiplier"].values * points.f_current,
            "catch": dataset["equilibrium_catch"].values.sum(axis=(1, 2)),
            "spawning_biomass": dataset["equilibrium_spawning_biomass"].values.sum(axis=1),
            "yield_per_recruit": dataset["yield_per_recruit"].values,
            "spr": dataset["spawning_potential_ratio"].values,
        }
        tables["yield_curve"] = rows_of(columns)
    return tables
