"""Reading Lowestoft files and SAM's configuration."""

import random
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sam_folders import SURVEYS, TABLES, survey_text, table_text, write_folder

from fasst.errors import InputError
from fasst.importers.sam.configuration import read_configuration
from fasst.importers.sam.conversion import convert
from fasst.importers.sam.folder import read_folder
from fasst.importers.sam.lines import MAX_BYTES
from fasst.importers.sam.lowestoft import read_age_table, read_surveys

HEAD = "Title\n1 2\n2001 2002\n1 3\n"
FULL = HEAD + "1\n1.5 2 3\n4 5 6\n"


def written(folder, text, encoding="utf-8"):
    (folder / "file.dat").write_bytes(text.encode(encoding))
    return folder / "file.dat"


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("1\n1 2 3\n4 5 6", [[1, 2, 3], [4, 5, 6]]),
        ("2\n1 2 3", [[1, 2, 3], [1, 2, 3]]),
        ("3\n7", [[7, 7, 7], [7, 7, 7]]),
        ("5\n7\n8", [[7, 7, 7], [8, 8, 8]]),
    ],
)
def test_every_layout_code_gives_a_value_for_each_year_and_age(tmp_path, body, values):
    table = read_age_table(written(tmp_path, HEAD + body)).values
    assert_array_equal(table, values)
    assert (list(table.index), list(table.columns)) == ([2001, 2002], [1, 2, 3])


@pytest.mark.parametrize(
    "text",
    [
        FULL.replace(" ", "\t").replace("\n", "\t\t\r\n"),
        FULL.replace(" ", ",").replace("\n", ",,\n"),
        FULL.replace(" ", ", "),
        FULL.replace(" ", ";"),
        FULL.replace("Title", "Kabeljau in 4 und 7d, Größe # 1"),
        FULL.replace("Title", ""),
        FULL.replace("5 6", "5 6 revised in 2003"),
        FULL.replace("Title", "Three\nlines of\ntitles"),
        FULL.replace("Title\n1 2\n", ""),
        FULL.replace("2002", "2002 first and last year").replace("6\n", "6 #2002\n\n\x1a"),
        FULL.replace("1.5", "15E-1").replace("3\n4", "3 99\n4").replace("6", "6 99"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_titles_separators_comments_and_encodings_change_no_value(tmp_path, text, encoding):
    values = read_age_table(written(tmp_path, text, encoding)).values
    assert_array_equal(values, [[1.5, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("1.5", "1,5"), "line 6: has a comma within a number"),
        (FULL.replace("1.5 2 3", "1,5;2;3"), "line 6: has a comma within a number"),
        (FULL.replace("1.5 2 3", "1.5,,3,7"), "line 6: has an empty cell"),
        (FULL.replace("1.5 2 3", "1.5\t\t3\t7").replace("6", "6 7"), "line .: has . values"),
        (FULL.replace("1.5 ", ""), "line 6: has 2 values, and needs 3"),
        (FULL.replace("5 6", "5 x"), 'line 7: .* has "x"'),
        (FULL.replace("2002", "2003"), "line 3: the years 2001 to 2003 need 3 rows, and the file"),
        (FULL.replace("2002", "2999"), "line 3: spans over 500 years"),
        (HEAD + "4\n1 2 3\n", "line 5: should give the layout code"),
        (HEAD + "3\n1 2 3\n", "line 6: has several values"),
        (HEAD + "1\n2001 1 2 3\n2002 4 5 6\n", "line 6: starts with its year"),
        (FULL + "#' @weight\n#' matrix(1, 2, 3)\n", "line 8: gives the attribute weight"),
        (HEAD, "ends before its values"),
        (FULL + " " * MAX_BYTES, "MB"),
    ],
    ids=range(14),
)
def test_a_faulty_table_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_age_table(written(tmp_path, text))


@pytest.mark.parametrize("name", ["Acoustic", "4Q survey", "# FLT02: 2001 2005", "Île, Q3"])
def test_surveys_are_divided_by_their_effort_and_timed_at_their_middle(tmp_path, name):
    text = survey_text().replace("Acoustic", f"\n{name}\t\t")
    surveys = read_surveys(written(tmp_path, text))
    assert [survey.timing for survey in surveys] == [0.2, 0.6, 0]
    assert [survey.has_ages for survey in surveys] == [True, True, False]
    for survey, (*_, values) in zip(surveys, SURVEYS.values(), strict=True):
        assert_allclose(survey.table.values, values)


@pytest.mark.parametrize("years", ["2002 2007", "2002 2009"])
def test_a_survey_with_a_row_too_many_or_too_few_is_refused(tmp_path, years):
    with pytest.raises(InputError, match=r"line 4: the years .* Spring trawl has 7"):
        read_surveys(written(tmp_path, survey_text().replace("2002 2008", years)))


def test_zeros_negatives_and_na_are_missing_and_a_survey_may_outlast_the_catch(tmp_path):
    catch = TABLES["cn"].astype(object)
    catch[0, :3] = 0, -1, "NA"
    data = read_folder(write_folder(tmp_path, cn=table_text(catch)))
    assert data.observed[0].loc[2001].isna().tolist() == [True, True, True, False, False]
    assert data.years == range(2001, 2009)


def test_files_are_found_in_any_case_with_a_prefix_or_by_their_lowestoft_names(tmp_path):
    folder = write_folder(tmp_path / "data")
    for old, new in {"cn": "HAKE_CN.DAT", "sw": "hake-WEST.txt", "survey": "fleet.txt"}.items():
        (folder / f"{old}.dat").rename(folder / new)
    (folder / "mo_raw.dat").write_text("not read")
    write_folder(tmp_path / "conf", {"corFlag": 1})
    data = read_folder(tmp_path)
    assert_array_equal(data.tables["sw"].values, TABLES["sw"])
    assert [file.name for file in data.unread] == ["mo_raw.dat"]
    assert read_configuration(data)["corFlag"] == [1]


def configuration(folder, settings):
    return read_configuration(read_folder(write_folder(folder, settings)))


def test_without_a_file_the_settings_are_sams_defaults(tmp_path):
    found = configuration(tmp_path, None)
    assert found["keyLogFsta"][0].tolist() == [0, 1, 2, 3, 3]
    assert found["keyLogFpar"][1:].tolist() == [
        [0, 1, 2, 2, -1],
        [-1, 3, 4, 5, 5],
        [6, -1, -1, -1, -1],
    ]
    assert found["keyVarObs"].max(axis=1).tolist() == [0, 1, 2, 3]
    assert found["maxAgePlusGroup"] == [1, 0, 1, 0]
    assert found["keyBiomassTreat"] == [-1, -1, -1, 0]


def test_an_old_file_has_one_plus_group_flag_and_lacks_later_settings(tmp_path):
    old = {"maxAgePlusGroup": 1, "fixVarToWeight": 0, "fracMixN": 0.0, "hockeyStickCurve": 20}
    assert configuration(tmp_path, old)["maxAgePlusGroup"] == [1, 0, 1, 0]


NONE = "0 0 0 0 0\n"
ADMB = (
    f"# Min age\n1\n5\n1\n0 1 2 3 3\n{NONE * 3}1 # correlation\n"
    f"{NONE}1 2 3 3 0\n0 4 4 4 4\n5 0 0 0 0\n{NONE * 4}1 1 1 1 1\n{NONE * 3}1 2 2 2 2\n"
    "1 1 1 1 1\n2 2 2 2 0\n0 3 3 3 3\n4 0 0 0 0\n2\n1\n2003\n1 1 1 1 1\n2 4\n"
)


def test_the_file_of_the_admb_version_counts_its_keys_from_one(tmp_path):
    found = configuration(tmp_path, ADMB)
    assert found["keyLogFsta"][0].tolist() == [-1, 0, 1, 2, 2]
    assert (found["corFlag"], found["stockRecruitmentModelCode"]) == ([1], [2])
    assert (found["keyScaledYears"], found["fbarRange"]) == ([2003], [2, 4])


def first_row(keys):
    return [keys, *[[-1] * 5] * 3]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("corFlag", 3),
        ("corFlag", [2, 2]),
        ("stockRecruitmentModelCode", 62),
        ("obsLikelihoodFlag", ['"LN"', '"ALN"', '"LN"', '"LN"']),
        ("fracMixObs", [0, 0.1, 0, 0]),
        ("fixVarToWeight", 1),
        ("stockWeightModel", 1),
        ("matureModel", 2),
        ("keyXtraSd", [1, 2003, 2, 0]),
        ("logNMeanAssumption", [0, 1]),
        ("initState", 1),
        ("anOptionOfNextYear", 1),
        ("keyBiomassTreat", [-1, -1, -1, 10]),
        ("maxAgePlusGroup", 0),
        ("maxAge", 6),
        ("fbarRange", [2, 9]),
        ("noScaledYears", 2),
        ("keyLogFsta", first_row([0, 1, 0, 1, 2])),
        ("keyLogFsta", [[0, 1, 2, 3, 3], [4, 4, 4, 4, 4]]),
        ("keyVarF", first_row([0, 0, -1, 0, 0])),
        ("keyVarObs", first_row([0] * 5)),
        ("predVarObsLink", first_row([0, 0, -1, -1, -1])),
    ],
)
def test_an_option_that_is_not_imported_is_refused_by_name(tmp_path, name, value):
    with pytest.raises(InputError, match=f"model.cfg, line 1: {name} "):
        convert(read_folder(write_folder(tmp_path, {name: value})))


def test_damaged_files_give_a_scenario_or_an_input_error(tmp_path):
    generator = random.Random(3)
    words = ["", "-1", "0", "1", "7", "1e308", "1e-320", "NA", "x", "\n", "#", "$", "2.5", "\0"]
    default = configuration(tmp_path, None).settings
    settings = {name: np.array(value) * 1 for name, value in default.items() if name[0] != "o"}
    folder = write_folder(tmp_path, settings, lf=table_text(np.full((7, 5), 0.8)))
    named = (folder / "model.cfg").read_text()
    convert(read_folder(folder))
    files = ["cn.dat", "sw.dat", "nm.dat", "lf.dat", *["survey.dat", "model.cfg"] * 2]
    for _ in range(100):
        (folder / "model.cfg").write_text(generator.choice([named, ADMB]))
        path = folder / generator.choice(files)
        original = path.read_text()
        parts = original.replace("\n", " \n ").split(" ")
        for _ in range(generator.randint(1, 2)):
            parts[generator.randrange(len(parts))] = generator.choice(words)
        path.write_text(" ".join(parts[: generator.choice([None] * 9 + [len(parts) // 3])]))
        with suppress(InputError):
            assert "nan" not in convert(read_folder(folder)).yaml().split()
        path.write_text(original)
