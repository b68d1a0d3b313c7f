"""Find a scenario's reference points, and its status against them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from fasst.api.run import REPORT_FILE, Output, start_run
from fasst.errors import InputError, Problems
from fasst.io.netcdf import RESULT_FILE
from fasst.management.models import management_of, not_offered
from fasst.models.loading import ScenarioLike, load_scenario
from fasst.models.reference_years import Basis
from fasst.scenario.study import parse_years

FINDINGS_FILE = "refpoints.json"
_TABLES = {
    "age_size": ("yield_curve.csv", "fleets.csv", "regions.csv", "fleets_by_region.csv"),
    "community": ("yield_curve.csv", "species.csv", "species_yield_curves.csv"),
}
YearsLike = int | str | tuple[int, int] | None


def refpoints(
    scenario: ScenarioLike,
    output: Output = None,
    *,
    changes: Mapping[str, Any] | None = None,
    fishing_years: YearsLike = None,
    recruitment_years: YearsLike = None,
    spr: float = 0.4,
    stochastic: bool = False,
) -> dict[str, Any]:
    """Return the reference points and the status, as `fasst refpoints --json` prints them.

    Fishing mortality is averaged over `fishing_years` (by default, the last year), and recruitment
    deviations over `recruitment_years` (by default, none): a year, or a first and a last. `spr` is
    the spawning potential ratio whose F is wanted. `stochastic` adds a stock's F_MSY, its range and
    Fp.05 as ICES derives them. What does not exist is None, and `notes` says why. With `output`,
    also write `refpoints.json`, each table as CSV, `result.nc` and `report.html`.
    """
    with start_run("reference points", output) as run:
        basis = _basis(fishing_years, recruitment_years, spr, stochastic)
        scenario = load_scenario(scenario, changes)
        tables = _TABLES.get(scenario.spec.model, ())
        tables += ("stochastic_curve.csv",) * basis.stochastic
        tables += ("reference_points.csv",) * bool(getattr(scenario.spec, "reference_points", ()))
        tables += ("populations.csv",) * bool(getattr(scenario.spec, "populations", ()))
        run.reads(scenario.input_files(), (RESULT_FILE, REPORT_FILE, FINDINGS_FILE, *tables))
        with scenario.locating():
            find = management_of(scenario.spec.model).refpoints
            if find is None:
                raise not_offered("refpoints", scenario.spec.model)
            if stochastic and scenario.spec.model != "age_size":
                raise InputError("The stochastic F_MSY is for a single stock. Do not ask for it.")
            findings = find(scenario, basis)
        return run.publish(scenario, findings, FINDINGS_FILE)


def _basis(
    fishing_years: YearsLike, recruitment_years: YearsLike, spr: float, stochastic: bool
) -> Basis:
    problems, years = Problems(), {}
    for key, value in (("fishing_years", fishing_years), ("recruitment_years", recruitment_years)):
        try:
            years[key] = None if value is None else parse_years(value)
        except ValueError as error:
            problems.add(f"{key} {error}")
    if not (isinstance(spr, Real) and 0 < spr < 1):
        problems.add(f"spr is {spr!r}. Give a share between 0 and 1, such as 0.4.")
    problems.raise_if_any()
    return Basis(spr=float(spr), stochastic=bool(stochastic), **years)
