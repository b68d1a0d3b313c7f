"""The catch at age and the surveys, with their catchabilities and errors."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fasst.importers.conversion import safe_names
from fasst.importers.sam.couplings import runs
from fasst.importers.sam.draft import FLEET, THOUSAND, Draft, rounded

_BIOMASS_INDICES = {0: "spawning_biomass", 5: "biomass", 6: "numbers"}
_OTHER_INDICES = {
    1: "the catch",
    2: "fishable biomass",
    3: "total catch",
    4: "landings",
    10: "Fbar",
}
_START_SE_LOG = 0.4
_START_CORRELATION = 0.4
_MAX_NAME = 40


class Surveyed(NamedTuple):
    """What the indices measure, in a typical year."""

    at_age: pd.Series
    """Thousands of fish."""
    totals: dict[str, float]
    """By an index's `of`."""
    spawning_time: float | None
    """None if shares of F and M stand in its place."""


def _with_data(values: pd.DataFrame) -> pd.DataFrame:
    return values.dropna(how="all").dropna(axis="columns", how="all")


def _keys(draft: Draft, setting: str, fleet: int, ages: list[int]) -> dict[int, int]:
    """A fleet's keys at some ages. Those of a biomass index are under the youngest."""
    keys = draft.configuration.by_age(setting, fleet)
    return {age: keys[max(age, draft.data.ages[0])] for age in ages}


def _optional(
    draft: Draft,
    path: str,
    setting: str,
    keys: dict[int, int],
    start: float,
    off: float,
    **entry: Any,
) -> dict[str, Any]:
    """The last key of `path` with its value, unless it is switched off at all ages."""
    if max(keys.values()) < 0:
        return {}
    draft.couplings.estimate(path, **entry)
    return {path.rpartition(".")[2]: draft.couplings.by_age(path, setting, keys, start, off)}


def _errors(draft: Draft, path: str, fleet: int, ages: list[int]) -> dict[str, Any]:
    """The keys for the variances of a fleet's values at these ages, and their correlations."""
    variances = _keys(draft, "keyVarObs", fleet, ages)
    if min(variances.values()) < 0:
        message = f"needs a key of 0 or more at every age that has data, in row {fleet + 1}."
        raise draft.configuration.refuse("keyVarObs", message)
    errors = _optional(draft, f"{path}.se_log", "keyVarObs", variances, _START_SE_LOG, off=0)
    if ages[0] < 0:
        return errors
    links = _keys(draft, "predVarObsLink", fleet, ages)
    errors |= _optional(
        draft, f"{path}.variance_power", "predVarObsLink", links, 2, off=0, bounds=[1, None]
    )
    structure = draft.configuration["obsCorStruct"][fleet] if len(ages) > 1 else "ID"
    if structure == "US":
        draft.couplings.estimate(f"{path}.partial_correlations")
        errors["partial_correlations"] = [[0] * count for count in range(1, len(ages))]
    if structure == "AR":
        pairs = _keys_between(draft, fleet, ages)
        errors |= _optional(
            draft,
            f"{path}.correlation",
            "keyCorObs",
            pairs,
            _START_CORRELATION,
            0,
            bounds=[0, None],
        )
    return errors


def _keys_between(draft: Draft, fleet: int, ages: list[int]) -> dict[int, int]:
    keys = _keys(draft, "keyCorObs", fleet, list(range(ages[0], ages[-1])))
    if min(keys.values()) < 0 <= max(keys.values()):
        message = f"needs a key of 0 or more between all the ages of row {fleet + 1}, which is AR."
        raise draft.configuration.refuse("keyCorObs", message)
    return keys


def _refuse_mixed_links(draft: Draft) -> None:
    """SAM's parameter is a variance under a link, and a standard deviation without."""
    linked: dict[int, bool] = {}
    for fleet, values in enumerate(draft.data.observed):
        ages = _with_data(values).columns.tolist()
        links = _keys(draft, "predVarObsLink", fleet, ages)
        for age, key in _keys(draft, "keyVarObs", fleet, ages).items():
            has_link = age >= 0 and links[age] >= 0
            if linked.setdefault(key, has_link) != has_link:
                message = f"is on at only some of the ages that share key {key} of keyVarObs."
                raise draft.configuration.refuse("predVarObsLink", f"{message} Split that key.")


def _multiplier(draft: Draft, path: str, catch: pd.DataFrame) -> dict[str, Any]:
    """The key for the years in which the catch is scaled, if any."""
    configuration, ages = draft.configuration, catch.columns.tolist()
    by_year = dict.fromkeys(draft.data.years, (-1,) * len(ages))
    for row, year in enumerate(
        configuration["keyScaledYears"][: configuration["noScaledYears"][0]]
    ):
        if year in catch.index:
            by_year[year] = tuple(_keys(draft, "keyParScaledYA", row, ages).values())
    if max(map(max, by_year.values())) < 0:
        return {}
    draft.couplings.estimate(path)
    multipliers = {
        year: draft.couplings.by_age(
            f"{path}.{year}", "keyParScaledYA", dict(zip(ages, keys, strict=True)), start=1
        )
        for year, keys in runs(by_year).items()
    }
    return {"catch_multiplier": multipliers}


def _catch_at_age(draft: Draft, discards: bool) -> dict[str, Any]:
    given, path = _with_data(draft.data.observed[0]), "observations.catch_at_age"
    if unfished := [str(age) for age in given if age not in draft.fished_ages]:
        draft.left_out.append(f"The catch of ages without an F, as in SAM: {', '.join(unfished)}.")
    catch = _with_data(given[[age for age in given if age in draft.fished_ages]])
    if catch.empty:
        raise draft.configuration.refuse("keyLogFsta", "gives no F to any age that is caught.")
    return {
        **draft.table("catch_at_age", catch),
        "scale": THOUSAND,
        "fleet": FLEET,
        **({"part": "caught"} if discards else {}),
        **({} if catch.columns[-1] == draft.data.ages[-1] else {"plus_group": False}),
        **_errors(draft, path, 0, catch.columns.tolist()),
        **_multiplier(draft, f"{path}.catch_multiplier", catch),
    }


def _needs_thousands(draft: Draft) -> bool:
    """Whether a catchability could not simply take up the change from thousands to fish."""
    keys = [
        (survey.has_ages, key)
        for fleet, survey in enumerate(draft.data.surveys, 1)
        for key in _keys(draft, "keyLogFpar", fleet, draft.data.ages_of(fleet)).values()
    ]
    shared = any((not has_ages, key) in keys for has_ages, key in keys)
    return shared or min(key for _, key in keys) < 0 or draft.configuration["keyQpow"].max() >= 0


def _measured(draft: Draft, fleet: int) -> str:
    """What an index without ages is of."""
    code = draft.configuration["keyBiomassTreat"][fleet]
    if code not in _BIOMASS_INDICES:
        what = f", an index of {_OTHER_INDICES[code]}" if code in _OTHER_INDICES else ""
        raise draft.configuration.refuse(
            "keyBiomassTreat",
            f"is {code} for {draft.data.surveys[fleet - 1].name[:40]}{what}, which is not "
            "imported. Choose 0 for SSB, 5 for total biomass or 6 for total numbers.",
        )
    return _BIOMASS_INDICES[code]


def _survey(draft: Draft, fleet: int, name: str, typical: Surveyed) -> dict[str, Any]:
    survey, values = draft.data.surveys[fleet - 1], _with_data(draft.data.observed[fleet])
    ages = values.columns.tolist()
    if survey.has_ages:
        path, of, amounts = f"observations.indices_at_age.{name}", "numbers", typical.at_age
        section = draft.table(name, values)
        ends_early = ages[-1] == draft.data.ages_of(fleet)[-1] < draft.data.ages[-1]
        if ends_early and draft.configuration["maxAgePlusGroup"][fleet] == 1:
            section["plus_group"] = True
    else:
        path, of = f"observations.indices.{name}", _measured(draft, fleet)
        section = draft.table(name, values.set_axis(["index"], axis="columns")) | {"of": of}
        amounts = pd.Series({-1: typical.totals[of]})
    ratios = values.median() / amounts
    if of == "numbers" and _needs_thousands(draft):
        section["scale"] = THOUSAND
    elif of == "numbers":
        ratios /= THOUSAND
    if (timing := typical.spawning_time if of == "spawning_biomass" else survey.timing) is not None:
        section["timing"] = timing
    keys = _keys(draft, "keyLogFpar", fleet, ages)

    def start(key: int) -> float:
        median = ratios[[age for age in ages if keys[age] == key]].median()
        return rounded(np.clip(median, 1e-30, 1e30))

    if max(keys.values()) >= 0:
        draft.couplings.estimate(f"{path}.catchability")
        value = draft.couplings.by_age(f"{path}.catchability", "keyLogFpar", keys, start)
    section["catchability"] = value if max(keys.values()) >= 0 else 1
    if survey.has_ages or of == "spawning_biomass":  # SAM gives the other indices no power
        powers = _keys(draft, "keyQpow", fleet, ages)
        section |= _optional(draft, f"{path}.power", "keyQpow", powers, start=1, off=1)
    return section | _errors(draft, path, fleet, ages)


def observations(draft: Draft, typical: Surveyed, discards: bool) -> dict[str, Any]:
    """The scenario's `observations`."""
    _refuse_mixed_links(draft)
    found: dict[str, Any] = {"catch_at_age": _catch_at_age(draft, discards)}
    surveys = draft.data.surveys
    taken = [FLEET, *(file.removesuffix(".csv") for file in draft.tables)]
    names = safe_names((survey.name[:_MAX_NAME] for survey in surveys), "survey", taken)
    for fleet, (survey, name) in enumerate(zip(surveys, names, strict=True), 1):
        if _with_data(draft.data.observed[fleet]).empty:
            draft.left_out.append(f"The survey {name}, which has no positive value.")
            continue
        kind = "indices_at_age" if survey.has_ages else "indices"
        found.setdefault(kind, {})[name] = _survey(draft, fleet, name, typical)
    return found
