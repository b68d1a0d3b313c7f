import pytest
import studies

import fasst


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_study_is_replaced_by_a_study_but_by_no_other_command(tmp_path):
    studies.compare([], years=1, output=tmp_path)
    before = files(tmp_path)
    for command in (fasst.simulate, fasst.refpoints, fasst.analyse, fasst.fit):
        with pytest.raises(fasst.InputError, match=r"holds a study.*Choose another output folder"):
            command(studies.scenario(), tmp_path)
    assert files(tmp_path) == before
    studies.compare([], years=2, output=tmp_path)
    assert fasst.open_result(tmp_path).sizes["year"] == 2


def test_a_damaged_result_is_replaced(tmp_path):
    (tmp_path / "result.nc").write_bytes(b"half a file")
    fasst.simulate(studies.scenario(), tmp_path)
    assert fasst.open_result(tmp_path).attrs["content"] == "simulation"
