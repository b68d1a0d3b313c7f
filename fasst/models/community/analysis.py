"""`fasst analyse` for a community: long-run states from two starts, sweeps and closed forms."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from fasst.errors import InputError, Problem, listing, warn, without_warnings
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations import theory
from fasst.models.community.equations.attractor import WINDOW, Attractor, Case, find_attractors
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.equations.feeding import connectance
from fasst.models.community.reading import read_setup
from fasst.models.community.run import run_scenario
from fasst.models.community.setup import Setup
from fasst.models.community.variables import ANALYSIS_VARIABLES, VARIABLES
from fasst.processes.arrays import Array
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.results.findings import Findings, rows_of
from fasst.results.report import Section
from fasst.results.variables import build_dataset
from fasst.scenario.ranges import values_of
from fasst.scenario.scenario import Scenario

STARTS = ("low", "high")
_HIGH_OVER_LOW = 1e4
_MAX_SWEEP_POINTS = 2500
_AXES = ("first_sweep", "second_sweep")


def analyse(scenario: Scenario) -> Findings:
    """Where the community ends up under the conditions of the scenario's last year."""
    setup = read_setup(scenario.spec)
    if setup.spec.invasion.random:
        message = "keeps changing the species, so there is no long-run state. Set it to null."
        raise InputError(Problem(message, ("invasion", "random")))
    axes = sweep_axes(setup)
    points = [dict(zip(axes, at, strict=True)) for at in itertools.product(*axes.values()) if at]
    cases = _cases(setup) + [case for at in points for case in _cases(swept(scenario, at, setup))]
    ends = find_attractors(cases, setup.spec.analysis.years)
    if unsettled := sum(end.regime == "unsettled" for end in ends):
        years = max(end.years for end in ends)
        warn(
            f"{unsettled} of {len(ends)} runs were still changing after {years} years. "
            "Raise analysis.years to follow them further."
        )
    (low, high), design = ends[:2], setup.design
    facts: dict[str, Any] = {
        "regime": "two_states" if _two_states(low, high) else _surer(low, high).regime,
        "finding": _finding(low, high, setup.species),
        "period": low.period or high.period,
        "connectance": connectance(design.interaction),
        "species": [
            {"start": start, "regime": end.regime, **row}
            for start, end in zip(STARTS, ends[: 1 + _two_states(low, high)], strict=False)
            for row in _species_rows(end, setup.species)
        ],
    }
    arrays: dict[str, Any] = {
        "last_century": np.stack([low.biomass, high.biomass]) / GRAMS_PER_TONNE,
        "spectrum": np.stack([end.state.fish.sum(axis=0) for end in (low, high)]),
    }
    coords: dict[str, Any] = {
        "start": STARTS,
        "elapsed": np.linspace(0, WINDOW, len(low.biomass) + 1)[1:],
        "species": setup.species,
        "weight": design.grid.weight,
    }
    _add_theory(design, setup.species, facts, arrays)
    if points:
        facts["sweep"] = _sweep_rows(points, ends[2:])
        arrays |= _sweep_arrays(ends[2:], tuple(map(len, axes.values())))
        coords |= dict(zip(_AXES, axes.values(), strict=False))
    dataset = build_dataset(arrays, coords, VARIABLES | ANALYSIS_VARIABLES)
    for axis, key in zip(_AXES, axes, strict=False):
        dataset[axis].attrs["long_name"] = key

    def report() -> list[Section]:
        from fasst.models.community.analysis_report import analysis_sections

        return analysis_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)


def sweep_axes(setup: Setup) -> dict[str, list[float]]:
    """The values of each swept key, rising."""
    axes = {}
    for key, values in setup.spec.analysis.sweep.items():
        axes[key] = sorted(set(values_of(values)))
        if len(axes[key]) < 2:
            raise InputError(Problem("needs two different values.", ("analysis", "sweep", key)))
    if (count := math.prod(map(len, axes.values()))) > _MAX_SWEEP_POINTS:
        message = f"has {count:,} points, and the limit is {_MAX_SWEEP_POINTS:,}. Use fewer."
        raise InputError(Problem(message, ("analysis", "sweep")))
    return axes


def swept(scenario: Scenario, point: dict[str, float], original: Setup) -> Setup:
    """The setup at one point of the sweep."""
    changes = {key: int(value) if value.is_integer() else value for key, value in point.items()}
    where = " and ".join(f"{key} = {value:g}" for key, value in point.items())
    try:
        with without_warnings():
            setup = read_setup(scenario.change(changes).spec)
    except InputError as error:
        message = f"at {where}: {error.problems[0].message}"
        raise InputError(Problem(message, ("analysis", "sweep"))) from None
    idle = ("time.years", "initial.", "indicators.", "output.", "analysis.years", "format", "name")
    if setup.species != original.species or any(key.startswith(idle) for key in point):
        message = f"at {where}: sweep keys that change the long run, and not the list of species."
        raise InputError(Problem(message, ("analysis", "sweep")))
    return setup


def _cases(setup: Setup) -> list[Case]:
    """The last year's conditions, from the low and from the high start."""
    setup, spec = calibrated(setup), setup.spec.analysis
    last = setup.calendar.years - 1
    case = setup.case(last)
    if setup.fleets.has_catches:
        mortality = run_scenario(setup).fishing_mortality[-setup.calendar.steps_per_year :]
        fishing = [
            replace(gear, mortality=taken).on_fish
            for gear, taken in zip(setup.fishing_of_year(last), mortality, strict=True)
        ]
        case = replace(case, fishing=np.mean(fishing, axis=0))
    design = setup.design
    low = spec.low_start * GRAMS_PER_TONNE if spec.low_start else design.usual_biomass
    high = spec.high_start * GRAMS_PER_TONNE if spec.high_start else _HIGH_OVER_LOW * low
    slope = setup.spec.initial.slope
    return [
        replace(case, state=design.initial_state(case.community, b, slope)) for b in (low, high)
    ]


def _two_states(low: Attractor, high: Attractor) -> bool:
    return "unsettled" not in (low.regime, high.regime) and not low.same_as(high)


def _surer(low: Attractor, high: Attractor) -> Attractor:
    return high if low.regime == "unsettled" else low


def _in_words(end: Attractor, names: tuple[str, ...]) -> str:
    if end.regime == "extinct":
        return "dies out"
    text = "settles to a steady state"
    if end.regime == "cycles":
        text = (
            f"cycles, with a main period of {end.period:.3g} years and biomass varying by up to "
            f"{end.variation.max():.1%}"
        )
    elif end.regime == "unsettled":
        text = f"is still changing after {end.years} years"
    lost = np.array(names)[~end.persists]
    return text + (f", without {listing(lost)}" if len(lost) else "")


def _finding(low: Attractor, high: Attractor, names: tuple[str, ...]) -> str:
    if low.same_as(high):
        return f"From both a low and a high start, the community {_in_words(low, names)}."
    return (
        "There are two states. "
        * _two_states(low, high)
        + f"From a low start the community {_in_words(low, names)}. "
        f"From a high start it {_in_words(high, names)}."
    )


def _species_rows(end: Attractor, names: tuple[str, ...]) -> list[dict[str, Any]]:
    tonnes = end.biomass * end.persists / GRAMS_PER_TONNE
    columns = {
        "species": names,
        "persists": end.persists.tolist(),
        "biomass": tonnes.mean(axis=0).tolist(),
        "lowest": tonnes.min(axis=0).tolist(),
        "highest": tonnes.max(axis=0).tolist(),
        "variation": end.variation.round(6).tolist(),
    }
    return rows_of(columns)


def _sweep_rows(points: list[dict[str, float]], ends: list[Attractor]) -> list[dict[str, Any]]:
    return [
        {
            **point,
            "regime": "two_states" if _two_states(low, high) else _surer(low, high).regime,
            "persisting": int(_surer(low, high).persists.sum()),
            "biomass": float(_surer(low, high).mean.sum() / GRAMS_PER_TONNE),
            "variation": round(float(_surer(low, high).variation.max()), 6),
        }
        for point, low, high in zip(points, ends[::2], ends[1::2], strict=True)
    ]


def _sweep_arrays(ends: list[Attractor], shape: tuple[int, ...]) -> dict[str, Any]:
    def by_species(rows: list[Array], unit: float = GRAMS_PER_TONNE) -> Array:
        return np.reshape(rows, (*shape, len(STARTS), -1)) / unit

    two = [_two_states(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True)]
    return {
        "regime": np.reshape([end.regime for end in ends], (*shape, len(STARTS))),
        "two_states": np.reshape(two, shape).astype(np.int8),
        "mean_biomass": by_species([end.mean for end in ends]),
        "lowest_biomass": by_species([end.biomass.min(axis=0) * end.persists for end in ends]),
        "highest_biomass": by_species([end.biomass.max(axis=0) * end.persists for end in ends]),
        "variation": by_species([end.variation for end in ends], 1.0),
    }


def _add_theory(
    design: CommunityParameters,
    names: tuple[str, ...],
    facts: dict[str, Any],
    arrays: dict[str, Any],
) -> None:
    """The closed forms, under the laws for which they hold."""
    laws, resource = design.laws, design.resource
    if laws.encounter == "box" or "none" in (laws.satiation, laws.metabolism):
        return
    strengths = [theory.predation_strength(traits, resource) for traits in design.traits]
    facts["theory"] = [
        {
            "species": name,
            "critical_kappa": theory.critical_resource(traits, resource),
            "largest_viable_w_inf": theory.largest_viable(traits, resource),
            "predation_strength": strength,
            "analytic_slope": -traits["n"] - strength,
        }
        for name, traits, strength in zip(names, design.traits, strengths, strict=True)
    ]
    if laws.allocation == "fixed_cost" and all(t["p"] > t["n"] for t in design.traits):
        background = design.community.background_mortality[0, :, 0]
        arrays["analytic_spectrum"] = [
            theory.analytic_spectrum(*terms, design.grid.weight)
            for terms in zip(design.traits, strengths, background, strict=True)
        ]
