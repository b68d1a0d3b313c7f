import numpy as np
import pytest
from table_files import by_step, refusal, series, write

from fasst.errors import FasstWarning
from fasst.io.tables import arranging

pytestmark = pytest.mark.filterwarnings("error")
GEARS = (
    "year,region,gear,t\n2000,west,line,1\n2000,west,net,2\n2001,east,Line ,4\n2001,east,pot,8\n"
)
FLEETS = {"fleets": ("line", "net", "pot")}


def test_where_keeps_one_value_or_any_of_a_list_and_the_rest_add_up(tmp_path):
    path = write(tmp_path, GEARS)
    assert by_step(path, where={"gear": "line"}) == [[1, 0], [0, 4]]
    assert by_step(path, where={"gear": ["line", "net"]}) == [[3, 0], [0, 4]]
    assert by_step(path, scale=2, ignore="gear") == [[6, 0], [0, 24]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"where": {"gear": ["net", "lien"]}}, 'has "lien". Did you mean'),
        ({"where": {"gaer": "net"}}, "Did you mean gear?"),
        ({"where": {"gear": "net", "region": "east"}}, "no row has them all"),
        ({"column": "tonnes"}, 'has no column "tonnes"'),
        ({"columns": {"yaer": "year"}}, "Did you mean year?"),
        ({"sheet": "one"}, "is not a workbook"),
        ({"header_row": 9}, "row 9"),
    ],
)
def test_a_setting_that_matches_nothing_is_an_error(tmp_path, keys, words):
    assert words in refusal(write(tmp_path, GEARS), **keys)


def test_all_faults_of_a_table_are_told_at_once(tmp_path):
    message = refusal(
        write(tmp_path, "year,region,t\n2000,wets,1\n2000,east,-2\n2001,east,1\n2001,East,3\n")
    )
    assert 'row 2, region: unknown region "wets". Did you mean west?' in message
    assert "row 3, t: -2 is negative" in message
    assert "row 5: is a duplicate of row 4" in message


def test_row_numbers_do_not_hide_a_duplicate(tmp_path):
    assert "duplicate" in refusal(write(tmp_path, ",year,region,t\n1,2000,west,1\n2,2000,west,1\n"))


@pytest.mark.parametrize("wide", [False, True])
def test_names_stay_names(tmp_path, wide):
    names = ("NA", "NO", "88.1", "88.10", "07", "7", "Île", "true", "1e3", "#1")
    text = "region,year,t\n" + "".join(f"{name},2000,{n}\n" for n, name in enumerate(names))
    if wide:
        text = f"year,{','.join(names)}\n2000,{','.join(map(str, range(10)))}\n"
    assert by_step(write(tmp_path, text), regions=names, years=1) == list(range(10))


def test_a_code_that_lost_its_zero_is_not_guessed(tmp_path):
    message = refusal(write(tmp_path, "year,region,t\n2000,88.1,1\n"), regions=("88.10", "88.2"))
    assert "drops zeros" in message


@pytest.mark.parametrize(
    "text",
    [
        "year,West,east\n2000,1,2\n2001,,4\n",
        "year,west,east,Total\n2000,1,2,3\n2001,0,4,4\n",
        '"","west","east"\n"2000",1,2\n"2001",0,4\n',
        ",2000,2001\nwest,1,0\neast,2,4\n",
        "year,West (t),East (t)\n2000,1,2\n2001,0,4\n",
        "year,west,east,note\n2000,1,2,total revised\n2001,0,4,\n",
        "region,2000,2001\nwest,1,\neast,2,4\n",
        "region,X2000,X2001\nwest,1,0\neast,2,4\n",
        "year,region,Q1,Q2\n2000,west,1,\n2000,east,1,1\n2001,east,0,4\n",
        "year,region,net,line\n2000,west,9,1\n2000,east,,2\n2001,east,9,4\n2001,west,9,\n",
        "year,fleet,west,east\n2000,line,1,2\n2001,line,,4\n2001,net,9,9\n",
        "year,fleet,region,t\n2000,line,west,1\n2000,line,east,2\n2001,LINE,east,4\n2001,net,east,9\n",
    ],
)
def test_wide_and_long_tables_agree(tmp_path, text):
    assert by_step(write(tmp_path, text), fleet="line", **FLEETS) == [[1, 2], [0, 4]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,west,eats\n2000,1,2\n", 'unknown region "eats". Did you mean east?'),
        ("year,west,east\n2000,1,x\n", 'row 2, east: "x" is not a number'),
        ("year,west,east\n2000,1,2\n2000,3,4\n", "row 3: is a duplicate of row 2"),
        ("year,west,West\n2000,1,2\n", '"west" and "West" mean the same'),
        ("year,region,fleet,t\n2000,west,lien,1\n", 'unknown fleet "lien". Did you mean line?'),
        ("year,region,fleet,t\n2000,west,net,1\n", "no row for the fleet line"),
        ("year,region,net,pot\n2000,west,1,2\n", 'no column "line"'),
        ("year,region,t,n\n2000,west,1,2\n", 'Add "column:" with one of t, n'),
        ("year,t\n2000,1\n", "does not name the regions"),
        ("year,area,t\n2000,west,1\n", "columns: {region: area}"),
        ("year,region,unit,t\n2000,west,t,1\n2000,west,no,900\n", "mixes units"),
        ("year,region,flag,t\n2000,west,ES,1\n2000,west,ALL,3\n", "row 3, flag: may be the total"),
    ],
)
def test_a_catch_table_that_could_be_misread_is_refused(tmp_path, text, words):
    assert words in refusal(write(tmp_path, text), fleet="line", **FLEETS)


def test_years_under_another_header_do_not_add_up_into_every_year(tmp_path):
    path = write(tmp_path, "Año,region,t\n2000,west,1\n2001,west,2\n")
    assert "columns: {year: Año}" in refusal(path, column="t")
    assert by_step(path, columns={"year": "año"}) == [[1, 0], [2, 0]]


def test_a_catch_that_is_of_one_region_does_not_add_up_the_others(tmp_path):
    path = write(tmp_path, GEARS)
    assert "more than one region" in refusal(path, along=["time"], ignore="gear")
    assert by_step(path, along=["time"], where={"region": "east"}, ignore="gear") == [0, 12]


def test_a_label_written_once_for_a_block_is_refused(tmp_path):
    path = write(tmp_path, "gear,year,region,t\nline,2000,west,1\n,2001,west,2\nnet,2000,west,3\n")
    assert "row 3, gear: is empty" in refusal(path, where={"gear": "line"})


@pytest.mark.parametrize(
    ("text", "keys", "words", "total"),
    [
        (
            GEARS + "2000,west,Total,3\nTotal,,,15\n",
            {"ignore": "gear"},
            r"totals of other rows \(row 6-7\)",
            15,
        ),
        (
            "year,season,region,t\n2000,1,west,1\n2000,2,west,2\n",
            {"column": "t"},
            "quarter: season",
            3,
        ),
        (GEARS, {"fleet": "line", **FLEETS}, "where: {gear: line}", 15),
        (GEARS + "2001,west,line (*),9\n", {"where": {"gear": "line"}}, "leaves out 'line ", 5),
        (GEARS.replace("gear", "species"), {}, "different species", 15),
        (GEARS.replace("gear", "age_class"), {}, "age: age_class", 15),
        ("year,west,east\n2000,1,2\n2001,4\n", {}, r"fewer cells .* \(row 3\)", 7),
        ("year,region,catch_kg\n2000,west,5\n", {}, "scale: 0.001", 5),
        (GEARS + "2001,west,lines,9\n", {"where": {"gear": "line"}}, "leaves out 'lines'", 5),
    ],
)
def test_a_sum_that_may_not_be_meant_gets_a_warning(tmp_path, text, keys, words, total):
    with pytest.warns(FasstWarning, match=words):
        assert np.sum(by_step(write(tmp_path, text), **keys)) == total


def test_positions_go_to_their_regions_and_what_is_outside_is_reported(tmp_path):
    path = write(
        tmp_path, "year,Longitude,lat,t\n2000,-5,0,1\n2000,-6,0,2\n2000,5,0,4\n2001,5,80,3\n"
    )
    with pytest.warns(FasstWarning, match=r"1 of 4 rows, with 3 \(30.00%\) of the catch"):
        found = by_step(path, locate=lambda lon, lat: np.where(lat > 60, -1, lon > 0))
    assert found == [[3, 4], [0, 0]]


def test_rows_of_age_and_length_are_sorted_by_their_lower_edges(tmp_path):
    rows = "5+,F,20-40,4\n0,female,20-40,2\n0,F,0-20,1\n5+,F,0-20,3\n"
    rows += rows.replace("female", "F").replace("F", "M")
    found = series(
        write(tmp_path, "Age,sex,len,m\n" + rows),
        "rate",
        columns={"length": "len"},
        sexes=("female", "male"),
    )
    assert (found.ages.tolist(), found.sizes.tolist()) == ([0, 5], [0, 20])
    assert found.values.tolist() == [[[[[1, 2], [3, 4]]] * 2]]


def test_a_matrix_of_years_by_ages_is_a_table(tmp_path):
    found = series(write(tmp_path, "year,Age 0,age_1,age2+\n2000,3,2,1\n2001,6,5,4\n"), "rate")
    assert found.ages.tolist() == [0, 1, 2]
    assert found.values[found.period].squeeze().tolist() == [[3, 2, 1], [6, 5, 4]]


def test_the_column_of_values_is_no_axis(tmp_path):
    found = series(write(tmp_path, "age,length\n0,10\n1,50\n"), "rate", column="length")
    assert found.sizes is None and found.values.ravel().tolist() == [10, 50]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("year,m\n2000,1\n", {}, "no row for year 2001"),
        ("year,m\n1990,1\n", {}, "the run has 2000 to 2001"),
        ("quarter,m\n1,1\n4,1\n", {}, "quarter 2 to quarter 3"),
        ("region,age,m\nwest,0,1\nwest,1,1\neast,0,1\n", {}, "no row for region east, age 1."),
        ("year,region,m\n2000,west,1\n2001,west,1\n", {}, "no row for region east."),
        ("year,west,east\n2000,1,1\n2001,1,\n", {}, "year 2001, region east"),
        ("age_years,m\n0,1\n1,2\n", {"column": "m"}, "columns: {age: age_years}"),
        ("age,m\n0,1\n0.0,2\n", {}, "row 3: is a duplicate of row 2"),
        ("age,m\n0,1\n1,2\n", {"along": ["time"]}, "cannot vary with age"),
        ("year,m\n2000,1\n2001,2\n", {"along": []}, "cannot vary with time"),
        ("sex,m\nF,1\nM,2\n", {}, "the stock has one sex"),
        ("age,m\n0,50\n", {"maximum": 1}, "50 is above 1"),
    ],
)
def test_a_rate_needs_exactly_one_value_everywhere(tmp_path, text, keys, words):
    assert words in refusal(write(tmp_path, text), "rate", **keys)


def test_a_rate_of_one_year_can_hold_in_all(tmp_path):
    path = write(tmp_path, "year,m\n1990,1\n1991,2\n")
    assert by_step(path, "rate", where={"year": 1991}, ignore="year") == [2, 2]


def test_a_count_adds_up_and_is_zero_where_there_is_no_row(tmp_path):
    path = write(tmp_path, "region,age,sex,n\nwest,0,F,1\nwest,0,M,2\neast,3,F,4\n")
    assert series(path, "count", steps=4).values.squeeze().tolist() == [[3, 0], [0, 4]]


def test_a_series_too_large_to_hold_is_refused_with_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(arranging, "MAX_VALUES", 10)
    path = write(tmp_path, "age,length,m\n" + "".join(f"{n},{n},1\n" for n in range(4)))
    assert "would fill 16 values" in refusal(path, "rate")


def test_a_wide_tables_column_with_no_value_at_all_gets_a_warning(tmp_path):
    with pytest.warns(FasstWarning, match="no values under east"):
        assert by_step(write(tmp_path, "year,west,east\n2000,1,\n2001,2,\n")) == [[1, 0], [2, 0]]
