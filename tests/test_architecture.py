"""What docs/reference/architecture.md adds to fasst needs only the files that it names.

They are pasted into a copy of the package, as a contributor would, which a fresh process then runs.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import stocks
from scipy.optimize import brentq

import fasst

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "architecture.md"
SESSION = """
import json
import fasst

def problem(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except fasst.InputError as error:
        return str(error)

def with_curve(**keys):
    return {"stock.maturity": {"model": "saturating", **keys}}

found = {"schema": json.dumps([fasst.schema(), fasst.schema("study")])}

first = fasst.simulate("stock.yaml", changes=with_curve(scale=30)).isel(time=0, snapshot=0)
found["spawners"] = float(first.spawning_biomass.sum())
found["numbers"] = first.numbers.sum(["region", "age"]).to_series().to_dict()
found["negative scale"] = problem(fasst.check, "stock.yaml", changes=with_curve(scale=-1))

rule = {"measure": "biomass_share", "share": 0.1, "lag": 0}
study = {"scenario": "stock.yaml", "projection": {"years": 1}, "options": {"it": [rule]}}
result = fasst.compare(study, workers=1).sel(option="it")
found["catch"] = float(result.catch.sum())
found["biomass"] = float(fasst.simulate("stock.yaml").biomass[-1].sum())

law = {"model": "skellam", "age_at_recruitment": 1, "steepness": 0.6, "unfished_recruits": 1e6}
by_age = {
    "time": {"start": 0, "years": 2, "steps_per_year": 1},
    "grid": {"max_age": 3},
    "stock": {"weight": 1, "maturity": 1, "natural_mortality": 0.2, "recruitment": law},
    "fleets": {"trawl": {"selectivity": 1, "fishing_mortality": 0.3}},
    "initial": "fished",
}
found["skellam"] = float(fasst.simulate(by_age).recruits[-1, 0])

logistic = {"model": "logistic", "time": {"start": 0, "years": 2}, "rate": 0.5, "ceiling": 800}
fasst.check(logistic)
found["logistic"] = float(fasst.simulate(logistic, "run").biomass[-1, 0])
found["msy"] = fasst.refpoints(logistic, "points")["msy"]
with open("logistic.yaml", "w") as file:
    file.write(fasst.load_scenario(logistic).to_yaml())
found["study"] = problem(fasst.compare, study | {"scenario": "logistic.yaml"})
print(json.dumps(found))
"""


def example(name):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (block,) = (block for block in blocks if f"class {name}(" in block)
    return block


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(Path(fasst.__file__).parent, folder / "fasst")

    listed = f"{example('SaturatingSpec')}\nCURVES = (SaturatingSpec,\n"
    edit(package / "scenario/values.py", "CURVES = (\n", listed)

    (package / "processes/recruitment/skellam.py").write_text(example("Skellam"), encoding="utf-8")

    measures = package / "management/measures"
    (measures / "share.py").write_text(example("BiomassShare"), encoding="utf-8")
    edit(measures / "__init__.py", "_REGISTRY = (\n", '_REGISTRY = ("share:BiomassShare",\n')

    (package / "management/logistic.py").write_text(example("LogisticStockSpec"), encoding="utf-8")
    edit(
        package / "scenario/registry.py",
        "] = {\n",
        '] = {"logistic": ("fasst.management.logistic",),\n',
    )

    (folder / "stock.yaml").write_text(stocks.scenario().to_yaml(), encoding="utf-8")
    outcome = subprocess.run(
        [sys.executable, "-c", SESSION],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 0, outcome.stderr
    return json.loads(outcome.stdout)


def test_a_new_curve_stands_for_a_value_and_has_its_range_checked(found):
    fish = ((float(length), number) for length, number in found["numbers"].items())
    tonnes = sum(number * 1e-8 * cm**3 * (1 - math.exp(-cm / 30)) for cm, number in fish)
    assert found["spawners"] == pytest.approx(tonnes)
    assert "stock.maturity.scale: must be above 0" in found["negative scale"]


def test_a_recruitment_law_in_one_new_file_has_its_own_equilibrium(found):
    rate = brentq(lambda b: math.expm1(-0.2 * b) / math.expm1(-b) - 0.6, 0.1, 50)
    per_recruit = math.expm1(-0.2) / math.expm1(-0.5)  # fished over unfished
    share = brentq(lambda r: math.expm1(-rate * per_recruit * r) / math.expm1(-rate) - r, 0.01, 1)
    assert found["skellam"] == pytest.approx(1e6 * share)
    assert "gives 63% of `max_recruits`" in found["schema"]


def test_a_new_measure_sets_the_catch(found):
    assert found["catch"] == pytest.approx(0.1 * found["biomass"])


def test_a_new_model_runs_under_the_commands_that_it_offers(found):
    assert found["logistic"] == pytest.approx(800 / (1 + math.exp(-1)))
    assert found["msy"] == 100
    assert "cannot run the model logistic" in found["study"]


def test_each_addition_is_in_the_schema(found):
    for text in ("at which the curve is 0.63", "Of the biomass at New Year", "half of its ceiling"):
        assert text in found["schema"]
