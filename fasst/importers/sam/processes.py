"""Recruitment, and the random effects on it, on survival and on F."""

from typing import Any

from fasst.importers.sam.couplings import runs
from fasst.importers.sam.draft import FLEET, THOUSAND, Draft, rounded

_LAWS = {
    1: ("ricker", "peak_spawning_biomass", 1.2, 1.5),
    2: ("beverton_holt", "half_saturation", 1.5, 0.5),
    61: ("hockey_stick", "breakpoint", 1.2, 1.0),
}
"""By SAM's code: the law, its scale, and where to start, in typical recruits and SSBs."""
_CORRELATIONS = {1: "exchangeable", 2: "ar1"}
_START_SD = {"recruitment": 0.7, "survival": 0.2, "f": 0.2}
_START_CORRELATION = 0.5


def recruitment(draft: Draft, recruits: float, ssb: float) -> dict[str, Any]:
    """`stock.recruitment`, starting near these thousands of recruits and tonnes."""
    code, age = draft.configuration["stockRecruitmentModelCode"][0], draft.data.ages[0]
    recruits *= THOUSAND
    if code in _LAWS:
        law, scale, of_recruits, of_ssb = _LAWS[code]
        curve = {"max_recruits": rounded(of_recruits * recruits), scale: rounded(of_ssb * ssb) or 1}
        for key in curve:
            draft.couplings.estimate(f"stock.recruitment.{key}")
        return {"model": law, "age_at_recruitment": age, **curve}
    section = {"model": "mean", "age_at_recruitment": age, "unfished_recruits": rounded(recruits)}
    if code == 3:
        draft.couplings.estimate("stock.recruitment.unfished_recruits")
        # A break year belongs to the period before it, and the first year's recruits are free.
        years = draft.data.years
        starts = [year + 1 for year in draft.configuration["constRecBreaks"] if year in years[1:-1]]
        if starts:
            section["regime"] = dict.fromkeys([years[0], *starts], 0)
            for year in starts:
                draft.couplings.estimate(f"stock.recruitment.regime.{year}")
    return section


def random_effects(draft: Draft) -> dict[str, Any]:
    """SAM's three processes, each with a flat prior in the first year."""
    configuration = draft.configuration
    draft.couplings.estimate("random_effects")

    def sd(name: str, setting: str, keys: dict[int, int]) -> Any:
        return draft.couplings.by_age(f"random_effects.{name}.sd", setting, keys, _START_SD[name])

    youngest, *older = configuration.by_age("keyVarLogN").items()
    walks = configuration["stockRecruitmentModelCode"][0] == 0
    states = configuration.by_age("keyLogFsta", 0)
    first_ages = list(runs({age: states[age] for age in draft.fished_ages}))
    variances = {age: configuration.by_age("keyVarF", 0)[age] for age in first_ages}
    if min(variances.values()) < 0:
        raise configuration.refuse("keyVarF", "needs a key of 0 or more at every fished age.")
    across: Any = "independent"
    if len(first_ages) > 1 and (model := _CORRELATIONS.get(configuration["corFlag"][0])):
        across = {"model": model, "correlation": _START_CORRELATION}
    return {
        "recruitment": {
            "year": "random_walk" if walks else "independent",
            "first_year": "flat",
            "sd": sd("recruitment", "keyVarLogN", dict([youngest])),
        },
        "survival": {
            "year": "independent",
            "age": "independent",
            "first_year": "flat",
            "sd": sd("survival", "keyVarLogN", dict(older)),
        },
        "f": {
            "parameter": f"fleets.{FLEET}.fishing_mortality",
            "year": "random_walk",
            "age": across,
            **({} if first_ages == list(configuration.ages) else {"ages": first_ages}),
            "first_year": "flat",
            "sd": sd("f", "keyVarF", variances),
        },
    }
