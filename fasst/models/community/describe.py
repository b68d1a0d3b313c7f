"""What `fasst check` says of a community: its laws, each parameter's origin, and its accuracy."""

import math
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from fasst.errors import listing, without_warnings
from fasst.models.community.analysis import sweep_axes, swept
from fasst.models.community.calibration import calibrated
from fasst.models.community.equations.feeding import connectance
from fasst.models.community.equations.indicators import ratio
from fasst.models.community.equations.traits import Trait
from fasst.models.community.reading import read_setup
from fasst.models.community.run import recorded_run
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.setup import Setup
from fasst.models.community.species_schema import TraitsSpec
from fasst.models.kind import Description
from fasst.processes.arrays import Array
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.scenario.scenario import Scenario

_NEGLIGIBLE = 1e-6
"""Species with less than this share of the biomass are left out of the accuracy."""


def describe(scenario: Scenario, accuracy: bool) -> Description:
    """Read every input, and say what was understood."""
    setup = read_setup(scenario.spec)
    for key, values in sweep_axes(setup).items():
        for value in (values[0], values[-1]):
            swept(scenario, {key: value}, setup)
    spec, calendar, design = setup.spec, setup.calendar, setup.design
    resource, grid = design.resource, design.grid
    cut = "not cut" if math.isinf(resource.cutoff) else f"{resource.cutoff:g} g"
    facts = {
        "Community": {
            "years": calendar.years_in_words,
            "species": listing(setup.species),
            "regions": listing(setup.regions.names),
            "fleets": listing(setup.fleets.names) or "none",
            "fish": f"{grid.smallest:g} to {grid.weight[-1]:g} g",
            "volume": f"{design.volumes.sum():g}",
            "connectance": f"{connectance(design.interaction):.3g}",
        },
        f"Laws (preset {spec.preset})": asdict(design.laws),
        "Resource": {
            "kappa": f"{resource.kappa:g}",
            "lambda": f"{resource.exponent:g}",
            "r_pp": f"{resource.rate:g}",
            "n": f"{resource.n:.4g}",
            "from": f"{design.full_grid.smallest:.3g} g",
            "w_pp_cutoff": cut,
        },
    }
    tables = _parameters(setup)
    if accuracy:
        facts["Accuracy"], tables["Biomass on finer grids"] = _accuracy(setup)
    size = {
        "regions": len(setup.regions.names),
        "species": len(setup.species),
        "bins": grid.bins,
        "steps": calendar.steps,
    }
    return Description(facts, tables, size, setup.memory)


def _parameters(setup: Setup) -> dict[str, pd.DataFrame]:
    """A table of the parameters that all species share, and one of the rest for each species."""
    design = calibrated(setup).design
    design.community  # noqa: B018 (building it asks for every parameter that is used)
    sheets = [traits.used for traits in design.traits]
    if setup.observed is not None:
        for index in np.flatnonzero(~np.isnan(setup.observed).all(axis=0)):
            sheets[index]["R_max"] = replace(sheets[index]["R_max"], origin="calibration")
    shared = {name for name in sheets[0] if len({sheet.get(name) for sheet in sheets}) == 1}

    def table(sheet: dict[str, Trait], common: bool) -> pd.DataFrame:
        rows = [
            (name, f"{sheet[name].value:.6g}", sheet[name].origin)
            for name in TraitsSpec.model_fields
            if name in sheet and (name in shared) == common
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "origin"])

    tables = {"Parameters of all species": table(sheets[0], True)}
    for species, sheet in zip(setup.species, sheets, strict=True):
        if sheet.keys() - shared:
            tables[f"Parameters of {species}"] = table(sheet, False)
    return tables


def _final_biomass(spec: CommunitySpec, bins: int, steps_per_year: int) -> Array:
    """Tonnes of each species, as a mean over the last tenth of the run so that cycles cancel."""
    changes = {
        "grid": spec.grid.model_copy(update={"bins": bins}),
        "time": spec.time.model_copy(update={"steps_per_year": steps_per_year}),
    }
    with without_warnings():
        biomass = recorded_run(read_setup(spec.model_copy(update=changes)))[1]["biomass"].sum(
            axis=1
        )
    years = spec.time.years // 10
    return biomass[-1 - years * steps_per_year :].mean(axis=0) / GRAMS_PER_TONNE


def _accuracy(setup: Setup) -> tuple[dict[str, str], pd.DataFrame]:
    bins, steps = setup.design.bins, setup.calendar.steps_per_year
    own, double, fourfold = (_final_biomass(setup.spec, k * bins, steps) for k in (1, 2, 4))
    shorter = _final_biomass(setup.spec, bins, 2 * steps)
    matters = np.maximum(own, fourfold) > _NEGLIGIBLE * own.sum()

    def gap(coarse: Array, fine: Array) -> Array:
        return ratio(fine - coarse, coarse) * matters

    def worst(gaps: Array) -> str:
        return f"{np.abs(gaps).max():.2%} ({setup.species[np.abs(gaps).argmax()]})"

    facts = {
        "compared": "biomass by species, over the last tenth of the run",
        f"change with {4 * bins} bins": f"up to {worst(gap(own, fourfold))}",
        f"change with {2 * steps} steps a year": f"up to {worst(gap(own, shorter))}",
    }
    first, second = (np.linalg.norm(gap(*pair)) for pair in ((own, double), (double, fourfold)))
    if first > 0 and second > 0:
        facts["order in bins"] = f"{math.log2(first / second):.2f}"
    if setup.design.laws.scheme != "quick" and np.abs(gap(own, fourfold)).max() > 0.02:
        facts["advice"] = "laws.scheme: quick is several times as accurate on the same bins"
    table = {
        "species": setup.species,
        f"{bins} bins (t)": own,
        f"{2 * bins} bins (t)": double,
        f"{4 * bins} bins (t)": fourfold,
        "change (%)": 100 * gap(own, fourfold),
    }
    return facts, pd.DataFrame(table)
