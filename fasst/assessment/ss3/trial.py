"""A trial run of an imported scenario, which finds a start from which a fit can work."""

import warnings
from dataclasses import replace
from pathlib import Path

from fasst.assessment.ss3.conversion import Conversion
from fasst.assessment.ss3.links import rounded
from fasst.errors import FasstError, FasstWarning, InputError, warn
from fasst.scenario.document import copy_data
from fasst.scenario.scenario import Scenario
from fasst.simulation.kind import Execution
from fasst.simulation.models import load_scenario, model_kind

_SIZE = "stock.recruitment.unfished_recruits"
_FACTORS = (1, 4, 16, 64)
_MOST_SHORTFALL = 0.01


def _takes_its_catch(scenario: Scenario) -> bool:
    with warnings.catch_warnings(), scenario.locating():
        warnings.simplefilter("ignore", FasstWarning)
        result = model_kind(scenario.spec.model).simulate(scenario, Execution(1))
    return bool(result["catch_shortfall"].sum() <= _MOST_SHORTFALL * result["catch"].sum())


def after_a_trial(conversion: Conversion, file: Path) -> Conversion:
    """The conversion that was written to `file`, with a stock large enough for its catches.

    Stock Synthesis gets there in its first phase. A fit that starts from a collapsed stock has no
    gradient to follow. A size that is not estimated stays as it is.
    """
    entries = conversion.scenario.get("estimate", [])
    entry = next(
        (e for e in entries if _SIZE in (e.values() if isinstance(e, dict) else [e])), None
    )
    size = conversion.scenario["stock"]["recruitment"]["unfished_recruits"]
    most = entry.get("bounds", [0, float("inf")])[1] if isinstance(entry, dict) else float("inf")
    factors = [1, *(factor for factor in _FACTORS[1:] if entry and factor * size < most)]
    try:
        scenario = load_scenario(file)
        enough = (f for f in factors if _takes_its_catch(scenario.change({_SIZE: f * size})))
        factor = next(enough, 1)
    except FasstError as error:
        problems = error.problems if isinstance(error, InputError) else ()
        first = replace(problems[0], file=None, place=None).describe() if problems else error
        warn(f"The scenario needs editing before it runs; fasst check lists why. First: {first}")
        return conversion
    if factor == 1:
        return conversion
    data = copy_data(conversion.scenario)
    data["stock"]["recruitment"]["unfished_recruits"] = rounded(factor * size)
    note = f"Unfished recruits start at {factor} times the file's, which cannot bear the catches."
    return replace(conversion, scenario=data, approximated=[*conversion.approximated, note])
