"""What a fit of an import estimates, and its priors and penalties, against SS3's equations."""

import math

import numpy as np
import pytest
from ss3_folders import STARTER, TRAWL, line, lines, write_model

import fasst
from fasst.api.imported import write_import
from fasst.assessment.reading import read_problem
from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model
from fasst.importers.ss3.settings_files import Settings, read_settings

pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
NO_PRIOR_ON_M = (line(0.3, 3, (0.05, 1), (-1.2, 0.4, 3)), line(0.3, 3, (0.05, 1)))


def starter(last_phase=10, peeled=0):
    settings = f"0 1 3 -101 5 -999 0 0 0 1 1 0 {last_phase} 0 1 0 -1 -2 2 2002 2003 1e-4 {peeled}"
    return [(STARTER, f"data.ss\ncontrol.ss\n{settings} 0 1 1 4 5 2 4 0 0 0\n3.30\n")]


def penalties(model, output):
    """The fit's problem, and its components with the constants that the import gives them."""
    translation = convert(model)
    scenario = write_import(translation, output, model.files, lambda _: None).scenario
    problem = read_problem(fasst.load_scenario(scenario))
    found = problem.evaluate(problem.parameters.start, problem.data).components
    constants = translation.constants
    return problem, {
        "priors": found.get("priors", 0) + constants.get("Parm_priors", 0),
        "soft_bounds": found.get("soft_bounds", 0) + constants.get("Parm_softbounds", 0),
    }


def symmetric_beta(power):
    middle = math.log(35) + math.log(0.5)
    return power * (middle - math.log(25.0001) - math.log(1 - 24.9999 / 70))


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ((0, 2, 1), symmetric_beta(2)),
        (
            (30, 5, 2),
            -(71 / 7) * math.log(25.0001 / 20.0001) - 188 / 7 * math.log(45.0001 / 50.0001),
        ),
        ((3.4, 0.2, 4), (math.log(35) - 3.38) ** 2 / 0.08),
        ((30, 10, 5), 9 * math.log(10 / 3) + math.lgamma(9) - 8 * math.log(35) + 10.5),
    ],
)
def test_each_prior_and_the_soft_bounds_have_their_own_values(tmp_path, prior, expected):
    changes = [(TRAWL, f"{line(35, 2, (10, 80), prior)}\n{line(10)}"), NO_PRIOR_ON_M]
    model = read_model(write_model(tmp_path / "ss3", control=changes, starter=starter()))
    _, found = penalties(model, tmp_path / "out")
    assert found["priors"] == pytest.approx(expected, abs=1e-4)
    assert found["soft_bounds"] == pytest.approx(symmetric_beta(0.001), abs=1e-7)


@pytest.mark.parametrize("link", [2, 3, 24, 5])
def test_every_deviation_of_a_parameter_is_estimated_with_its_penalty(tmp_path, link):
    peak = line(35, 2, (10, 80), varies=f"0 {link} 2002 2004 3 0 0")
    text = f"{peak}\n{line(10)}\n0 2 0.3 0 0 0 -5\n-1 1 0.6 0 0 0 -6"
    model = read_model(write_model(tmp_path / "ss3", control=[(TRAWL, text), NO_PRIOR_ON_M]))
    deviations = np.array([0.5, -1.0, 0.7])
    for parameter, value in zip(model.control.deviations[0], deviations, strict=True):
        parameter.value = value
    problem, found = penalties(model, tmp_path / "out")
    rho = 0.6 * (link > 3)
    fresh = deviations - rho * np.append(0, deviations[:-1])
    assert found["priors"] == pytest.approx((fresh**2).sum() / (2 - 2 * rho**2), rel=1e-5)
    assert sum("trawl.selectivity" in name for name in problem.parameters.names) == 4


def test_a_parameter_with_two_signs_stays_one_parameter(tmp_path):
    moves = [
        ("1 # movements", "3"),
        ("1 1 1 2 2 5", "1 1 1 2 2 5\n1 1 1 1 2 5\n1 1 2 1 2 5"),
        (lines(-2, -9998), lines(-2, -9998) + f"\n{line(0, 2)}\n" + lines(-9998, -9999, -9998)),
        (lines(0, 1, 1, -2), lines(0, 1, 1) + f"\n{line(0, 2)}"),
    ]
    model = read_model(write_model(tmp_path, control=moves))
    entries = [entry for entry in convert(model).scenario["estimate"] if "movement" in str(entry)]
    assert ["same_as" in entry for entry in entries] == [False, False, True]


def test_phases_after_the_last_are_not_estimated(tmp_path):
    model = read_model(write_model(tmp_path, starter=starter(last_phase=2)))
    assert "natural_mortality" not in str(convert(model).scenario["estimate"])


def test_a_retrospective_year_ends_the_main_deviations(tmp_path):
    model = read_model(write_model(tmp_path, starter=starter(peeled=-3)))
    assert model.control.recruitment.main_years[-1] == model.data.last_year - 3


@pytest.mark.parametrize(
    ("forecast", "late", "on_curve"),
    [
        ("-1", False, True),
        ("1 5 1 0 0 0 0 0 0 1 1 0.4 0.1 1 3 3 0 1 0", True, True),
        (
            "1 5 1 -12345\n1 1 0 0\n-9999 0 0 0\n1 0.4 0.1 -1\n2030 1\n-9999 0\n3 3 3 1 0",
            True,
            False,
        ),
    ],
)
def test_the_settings_are_found_past_the_lists_of_both_files(tmp_path, forecast, late, on_curve):
    write_model(tmp_path, starter=starter(last_phase=7, peeled=-1))
    (tmp_path / "forecast.ss").write_text(f"1 2 0.4 0.4 {'0 ' * 10} 1 {forecast}")
    found = read_settings(tmp_path / "starter.ss", tmp_path / "forecast.ss")
    assert found == Settings(True, True, 7, 1, (2, 4), late, on_curve)


def test_settings_files_of_any_numbers_are_read_without_a_fault(tmp_path):
    generator, path = np.random.default_rng(1), tmp_path / "any.ss"
    words = ["0", "1", "3", "5", "-1", "-999", "-9999", "-12345", "1e300", "0.5", "x", "\n"]
    for _ in range(300):
        path.write_text(" ".join(generator.choice(words, generator.integers(60))))
        assert read_settings(path, path).last_phase > 0
