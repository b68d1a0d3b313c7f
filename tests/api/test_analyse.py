import json

import pandas as pd
import pytest
from spectrum_scenarios import ARINO, BENOIT_ROCHET, JUMP_GROWTH, analyse

import fasst


@pytest.mark.parametrize(
    "scenario, table, heading",
    [
        (BENOIT_ROCHET, "life_history", "Growth curve"),
        (
            JUMP_GROWTH | {"analysis": {"sweep": {"width": [], "log_ratio": []}}},
            "sweep",
            "demographic noise",
        ),
        (ARINO, "branch", "Stable size distribution"),
    ],
    ids=["benoit_rochet", "jump_growth", "arino"],
)
def test_the_files_hold_the_findings_and_their_plots(scenario, table, heading, tmp_path):
    findings = analyse(scenario, output=tmp_path)
    assert json.loads((tmp_path / "analysis.json").read_text()) == {"format": 1, **findings}
    assert list(pd.read_csv(tmp_path / f"{table}.csv")) == list(findings[table][0])
    assert heading in (tmp_path / "report.html").read_text()
    assert fasst.open_result(tmp_path / "result.nc").attrs["model"] == scenario["model"]


def test_json_is_all_that_is_printed_and_follows_set(command):
    run = command("analyse", "benoit-rochet", "--json", "--set", "diffusion=false")
    assert run.status == 0
    assert round(json.loads(run.out)["slope"], 4) == -1.0439


def test_without_json_findings_are_labelled_and_tables_follow(command):
    lines = command("analyse", "benoit-rochet").out.splitlines()
    assert ["slope_without_diffusion", "-1.0439"] in [line.split() for line in lines]
    assert "life_history" in lines


def test_a_stock_is_sent_to_refpoints(command):
    run = command("analyse", "starter")
    assert run.status == 2
    assert "fasst refpoints" in run.err
