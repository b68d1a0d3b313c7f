"""`model: benoit_rochet`: its power law, and the life of a fish in it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fasst.models.spectra.benoit_rochet.inputs import check_order, power_law
from fasst.models.spectra.benoit_rochet.power_law import PowerLaw
from fasst.models.spectra.variables import BENOIT_ROCHET
from fasst.processes.arrays import Array
from fasst.results.findings import Findings, rows_of
from fasst.results.report import Section
from fasst.results.variables import build_dataset
from fasst.scenario.scenario import Scenario

_TABLE_WEIGHTS = (1e-3, 1.0, 10.0, 100.0, 1e3, 1e4)
_DAYS = 365


def _life_history(law: PowerLaw, weight: Array, birth_weight: float) -> dict[str, Array]:
    return {
        "age_at_weight": law.age(weight, birth_weight),
        "steady_growth": weight * law.growth(weight),
        "ration": law.ration(weight),
        "steady_mortality": law.mortality(weight),
        "life_expectancy": law.life_expectancy(weight),
    }


def analyse(scenario: Scenario) -> Findings:
    """The unfished power law, and the life of a fish in it."""
    spec, law = scenario.spec, power_law(scenario.spec)
    check_order(spec)
    birth, largest = spec.plankton.fish_weight, spec.large_sizes.fish_weight
    listed = np.array([birth, *(w for w in _TABLE_WEIGHTS if birth < w <= largest)])
    age, growth, ration, mortality, left = _life_history(law, listed, birth).values()
    columns = {
        "weight_g": listed,
        "age_days": age * _DAYS,
        "growth_g_per_year": growth,
        "ration_g_per_year": ration,
        "mortality_per_year": mortality,
        "life_expectancy_days": left * _DAYS,
    }
    facts: dict[str, object] = {"slope": law.slope}
    if law.dispersivity:
        facts["slope_without_diffusion"] = replace(law, dispersivity=0.0).slope
        facts["diffusivity_over_growth"] = law.dispersivity
    facts["life_history"] = rows_of(columns)

    weight = np.geomspace(birth, largest, 181)
    predation = law.predation
    lowest, highest = predation.log_ratio_range or (0, math.inf)
    log_ratio = np.linspace(0, predation.log_ratio + 5 * predation.diet_width, 301)
    eaten = (log_ratio >= lowest) & (log_ratio <= highest)
    arrays = {
        "steady_density": law.density(weight),
        "preference": np.exp(predation.log_preference(log_ratio)) * eaten,
        **_life_history(law, weight, birth),
    }
    dataset = build_dataset(arrays, {"weight": weight, "log_ratio": log_ratio}, BENOIT_ROCHET)

    def report() -> Sequence[Section]:
        from fasst.models.spectra.benoit_rochet.report import analysis_sections

        return analysis_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)
