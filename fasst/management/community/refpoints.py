"""All that `fasst refpoints` says of a community."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fasst.errors import Problems, warn
from fasst.management.community.reference_year import reference_year
from fasst.management.community.yields import Yields
from fasst.models.community.reading import read_setup
from fasst.models.community.run import CommunityRun, run_scenario
from fasst.models.reference_years import Basis, check_years
from fasst.models.stock.reference_points.status import REFPOINTS_VARIABLES
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.results.findings import Findings
from fasst.results.variables import Variable, build_dataset
from fasst.scenario.scenario import Scenario

if TYPE_CHECKING:
    from fasst.results.report import Section

_V = Variable
# fmt: off
COMMUNITY_REFPOINTS_VARIABLES: dict[str, Variable] = {
    "species": _V("species", "", "Species", "The name of a species."),
    "f_multiplier": REFPOINTS_VARIABLES["f_multiplier"],
    "equilibrium_catch": _V("f_multiplier fleet region species", "t year-1", "Catch",
        "What is landed in a year in the long run, with all fishing scaled."),
    "equilibrium_spawning_biomass": _V("f_multiplier region species", "t", "Spawning biomass",
        "At New Year, in the long run, with all fishing scaled."),
    "own_f_multiplier": _V("species point", "1", "Fishing (times that of the reference years)",
        "The points of each species' own curve, on which only its fishing is scaled; then NaN."),
    "own_catch": _V("species point", "t year-1", "Catch", "The species' catch at each point."),
    "own_spawning_biomass": _V("species point", "t", "Spawning biomass",
        "The species' spawning biomass at each point."),
}
# fmt: on


def community_refpoints(scenario: Scenario, basis: Basis) -> Findings:
    """Run the scenario, and follow the yield of its reference year from where it ends."""
    setup, problems = read_setup(scenario.spec), Problems()
    check_years(basis.fishing_years, setup.calendar, ("fishing_years",), problems)
    if basis.recruitment_years is not None:
        problems.add("recruitment_years is for a stock: a community has no recruitment deviations.")
    if basis.spr != Basis().spr:
        problems.add("spr is for a stock: in a community, a recruit's fate depends on all others.")
    if not setup.fleets.names:
        problems.add("the scenario has no fleets, so there is no yield. Add some.", ("fleets",))
    problems.raise_if_any()
    history = run_scenario(setup)
    yields = Yields(reference_year(history, basis.fishing_years), history.state, whole=True)
    notes, whole = yields.notes(), yields.whole
    if whole.peak is None:
        notes.append("The yield of the community as a whole has no peak, so it has no MSY.")
    for note in notes:
        warn(note)

    dataset, last = _dataset(yields), setup.calendar.last_year
    species = _species(history, yields)
    at_msy = whole.known[whole.peak] if whole.peak else None
    unfished = whole.known[0.0].spawning_biomass.sum()
    now = sum(row["spawning_biomass_current"] for row in species)
    facts: dict[str, Any] = {
        "msy": whole.peak and whole.total(whole.peak),
        "f_multiplier_msy": whole.peak,
        "spawning_biomass_msy": at_msy and at_msy.spawning_biomass.sum(),
        "spawning_biomass_unfished": unfished,
        "fishing_years": basis.fishing_years or (last, last),
        "f_over_f_msy": whole.peak and 1 / whole.peak,
        "catch_current": np.sum(history.seasonal_catch) / GRAMS_PER_TONNE,
        "spawning_biomass_current": now,
        "notes": notes,
        "species": species,
        "species_at_community_msy": _at_community_msy(yields),
        **_curve_tables(yields),
    }

    def report() -> "Sequence[Section]":
        from fasst.management.community.report import community_refpoints_sections

        return community_refpoints_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)


def _dataset(yields: Yields) -> xr.Dataset:
    setup, whole = yields.year.setup, yields.whole
    multipliers = sorted(whole.known)
    points = max(len(curve.known) for curve in yields.by_species)
    own = np.full((3, len(setup.species), points), np.nan)
    for index, curve in enumerate(yields.by_species):
        for point, at in enumerate(sorted(curve.known)):
            spawning = curve.known[at].spawning_biomass[:, index].sum()
            own[:, index, point] = at, curve.total(at), spawning
    arrays = {
        "equilibrium_catch": [whole.known[at].catch.swapaxes(0, 1) for at in multipliers],
        "equilibrium_spawning_biomass": [whole.known[at].spawning_biomass for at in multipliers],
        "own_f_multiplier": own[0],
        "own_catch": own[1],
        "own_spawning_biomass": own[2],
    }
    coords = {
        "f_multiplier": multipliers,
        "fleet": setup.fleets.names,
        "region": setup.regions.names,
        "species": setup.species,
    }
    return build_dataset(arrays, coords, COMMUNITY_REFPOINTS_VARIABLES)


def _share(part: float, whole: float | None) -> float | None:
    return part / whole if whole else None


def _species(history: CommunityRun, yields: Yields) -> list[dict[str, Any]]:
    """Each species on its own curve."""
    setup, rows = history.setup, []
    mature = history.state.fish * yields.year.communities[0].maturity
    now = mature.sum(axis=0) @ setup.design.grid.weight / GRAMS_PER_TONNE
    catch = np.sum(history.seasonal_catch, axis=(0, 1, 2)) / GRAMS_PER_TONNE
    for index, (name, curve) in enumerate(zip(setup.species, yields.by_species, strict=True)):
        peak = curve.peak
        spawning = {at: found.spawning_biomass[:, index].sum() for at, found in curve.known.items()}
        rows.append(
            {
                "species": name,
                "msy": peak and curve.total(peak),
                "f_multiplier_msy": peak,
                "fishing_mortality_msy": peak and peak * curve.search.usual_f,
                "spawning_biomass_msy": peak and spawning[peak],
                "spawning_biomass_unfished": spawning[0.0],
                "catch_current": catch[index],
                "spawning_biomass_current": now[index],
                "depletion": _share(now[index], spawning[0.0]),
            }
        )
    return rows


def _at_community_msy(yields: Yields) -> list[dict[str, Any]]:
    whole = yields.whole
    if whole.peak is None:
        return []
    catch = whole.known[whole.peak].catch.sum(axis=(0, 1))
    spawning, unfished = (whole.known[at].spawning_biomass.sum(axis=0) for at in (whole.peak, 0.0))
    return [
        {"species": name, "catch": taken, "spawning_biomass": left, "depletion": _share(left, full)}
        for name, taken, left, full in zip(
            yields.year.setup.species, catch, spawning, unfished, strict=True
        )
    ]


def _curve_tables(yields: Yields) -> dict[str, list[dict[str, Any]]]:
    names, whole = yields.year.setup.species, yields.whole
    together = [
        {
            "f_multiplier": at,
            "catch": whole.total(at),
            "spawning_biomass": found.spawning_biomass.sum(),
            **{f"catch_{n}": c for n, c in zip(names, found.catch.sum(axis=(0, 1)), strict=True)},
        }
        for at, found in sorted(whole.known.items())
    ]
    apart = [
        {
            "species": name,
            "f_multiplier": at,
            "catch": curve.total(at),
            "spawning_biomass": found.spawning_biomass[:, index].sum(),
            "community_catch": found.catch.sum(),
        }
        for index, (name, curve) in enumerate(zip(names, yields.by_species, strict=True))
        for at, found in sorted(curve.known.items())
        if curve.search.usual_f
    ]
    return {"yield_curve": together, "species_yield_curves": apart}
