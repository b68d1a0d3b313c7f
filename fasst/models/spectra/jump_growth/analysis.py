"""`model: jump_growth`: the stability and noise of its power law."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from fasst.errors import InputError, warn
from fasst.models.spectra.jump_growth.feeding import Equation, Feeding
from fasst.models.spectra.jump_growth.individuals import Individuals
from fasst.models.spectra.jump_growth.inputs import feeding_of, grid_of, rate_scale_of
from fasst.models.spectra.jump_growth.schema import JumpGrowthSpec
from fasst.models.spectra.jump_growth.stability import eigenvalues, stability
from fasst.models.spectra.variables import JUMP_GROWTH
from fasst.processes.arrays import Array
from fasst.processes.weight_grid import WeightGrid
from fasst.results.findings import Findings, rows_of
from fasst.results.report import Section
from fasst.results.variables import build_dataset
from fasst.scenario.scenario import Scenario

_LISTED_WAVENUMBERS = (0, 0.2, 0.4, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10, 15, 20, 30)
_MAX_NOISE_BINS = 1000
_LISTED_NEIGHBOURS = 10


def _verdict(feeding: Feeding, rate_scale: float) -> dict[str, Any]:
    found = stability(feeding)
    return {
        "exponent": feeding.exponent,
        "stable": found.stable,
        "most_unstable_wavenumber": found.wavenumber,
        "largest_growth_rate": rate_scale * found.eigenvalue.real,
        "wave_speed": rate_scale * found.wave_speed,
        "largest_unstable_wavenumber": found.largest_unstable,
    }


def _solvable(feeding: Feeding, what: str) -> bool:
    try:
        return feeding.exponent > 0
    except InputError:
        warn(f"With {what} there is no power law, so that case is left out.")
        return False


def _noise(spec: JumpGrowthSpec, feeding: Feeding) -> tuple[WeightGrid, Array] | None:
    """The covariance with the middle of the grid. It is that of individuals, so of jumps."""
    feeding = replace(feeding, equation="jump")
    if not _solvable(feeding, "equation: jump") or not stability(feeding).stable:
        return None
    grid = grid_of(spec)
    if grid.bins > _MAX_NOISE_BINS:
        warn(f"The covariance of noise is left out: it needs {_MAX_NOISE_BINS} bins or fewer.")
        return None
    covariance = Individuals(feeding, grid, 1.0).covariance()
    return None if covariance is None else (grid, covariance[grid.bins // 2])


def analyse(scenario: Scenario) -> Findings:
    """The unfished power law: its eigenvalues, their sweeps, and demographic noise."""
    spec = scenario.spec
    feeding, rate_scale = feeding_of(spec), rate_scale_of(spec)
    facts = {"equation": spec.equation, **_verdict(feeding, rate_scale)}
    listed = rate_scale * eigenvalues(feeding, _LISTED_WAVENUMBERS)
    facts["eigenvalues"] = rows_of(
        {"wavenumber": _LISTED_WAVENUMBERS, "real": listed.real, "imaginary": listed.imag}
    )

    wavenumber = np.geomspace(0.02, max(30.0, 2 * facts["most_unstable_wavenumber"]), 600)
    forms = [replace(feeding, equation=name) for name in get_args(Equation)]
    forms = [form for form in forms if _solvable(form, f"equation: {form.equation}")]
    spectra = rate_scale * np.array([eigenvalues(form, wavenumber) for form in forms])
    cases = [
        (name, value, replace(feeding, **{name: value}))
        for name, values in spec.analysis.sweep
        for value in values
    ]
    cases = [case for case in cases if _solvable(case[2], f"{case[0]}: {case[1]:g}")]
    facts["sweep"] = [
        {"parameter": name, "value": value, **_verdict(case, rate_scale)}
        for name, value, case in cases
    ]
    swept = [rate_scale * eigenvalues(case, wavenumber).real for *_, case in cases]
    arrays: dict[str, Any] = {
        "eigenvalue_real": spectra.real,
        "eigenvalue_imaginary": spectra.imag,
        "sweep_eigenvalue_real": np.reshape(swept, (-1, wavenumber.size)),
    }
    coords: dict[str, Any] = {
        "wavenumber": wavenumber,
        "equation": [form.equation for form in forms],
        "sweep_parameter": [name for name, *_ in cases],
        "sweep_value": np.array([value for _, value, _ in cases], dtype=float),
    }

    facts["noise_covariance"] = None
    if noise := _noise(spec, feeding):
        grid, covariance = noise
        arrays["noise_covariance"], coords["weight"] = covariance, grid.weight
        stride = math.ceil(3 * feeding.log_ratio / grid.step / _LISTED_NEIGHBOURS)
        apart = stride * np.arange(-_LISTED_NEIGHBOURS, _LISTED_NEIGHBOURS + 1)
        apart = apart[np.abs(apart) < grid.bins // 2]
        bins = grid.bins // 2 + apart
        facts["noise_covariance"] = rows_of(
            {
                "weight_g": grid.weight[bins],
                "log_distance": apart * grid.step,
                "covariance": covariance[bins],
            }
        )
    dataset = build_dataset(arrays, coords, JUMP_GROWTH)

    def report() -> Sequence[Section]:
        from fasst.models.spectra.jump_growth.report import analysis_sections

        return analysis_sections(dataset, facts)

    return Findings(dataset, report, facts=facts)
