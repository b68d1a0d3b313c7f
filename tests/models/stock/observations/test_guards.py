"""Tables of observations get the guards of catch tables, and no column is a count by chance."""

import random
import warnings

import numpy as np
import pytest
import stocks
from observed_stocks import SMALL, every_kind, problem_of

import fasst
from fasst import FasstWarning, InputError

RELEASES = "group,year,region,length,released\na,2000,north,30,300\n"
RECAPTURES = "group,year,fleet,recaptured\na,2001,trawl,1\n"
SETTINGS = {
    "indices": {"se_log": 0.1},
    "catches": {"se_log": 0.1, "fleet": "trawl"},
    "lengths": {"fleet": "trawl", "length_bins": [0, 30, 40]},
    "ages": {"fleet": "trawl"},
    "age_at_length": {"fleet": "trawl", "length_bin": 10},
    "growth_increments": {},
}
TAGGED = "tag,group,year,region,length;10231,a,2000,north,32;10232,a,2000,north,44"
FISH = "year,region,release_length,years_at_liberty,recapture_length"


def observations(folder, kind, text, **settings):
    def table(name, text):
        (folder / f"{name}.csv").write_text(text.replace(";", "\n") + "\n")
        return {"table": str(folder / f"{name}.csv")}

    if kind in SETTINGS:
        return {kind: table(kind, text) | SETTINGS[kind] | settings}
    tags = {"releases": table("releases", RELEASES), "recaptures": table("recaptures", RECAPTURES)}
    return {"tags": tags | {kind: table(kind, text) | settings}}


def total(folder, kind, text, *changes, **settings):
    found = problem_of(observations(folder, kind, text, **settings), (), *changes).sets[0]
    return (found.releases.fish if kind == "releases" else found.observed).sum()


@pytest.mark.filterwarnings("error::fasst.FasstWarning")
@pytest.mark.parametrize(
    ("kind", "text", "settings", "fish"),
    [
        ("lengths", "fish,year,length;F1,2000,31.5;F2,2000,31.5", {}, 2),
        ("lengths", "year,length,weight_g;2000,31.5,281;2000,44,702", {"ignore": "weight_g"}, 2),
        ("lengths", "year,length,Anzahl;2000,30,12;2000,40,7", {"column": "Anzahl"}, 19),
        ("lengths", "year,length,No;2000,30,12;2000,40,7", {}, 19),
        ("lengths", "year,length,gear,n;2000,30,a,12;2000,30,b,7", {"ignore": "gear"}, 19),
        (
            "lengths",
            "year,length,thousands;2000,30,12",
            {"column": "thousands", "sample_size": 5},
            5,
        ),
        ("releases", TAGGED, {"ignore": "tag"}, 2),
        ("recaptures", "tag,group,year;T1,a,2001;T2,a,2001;T3,a,2002", {}, 3),
        ("catches", "year,catch_kg;2000,3000", {"scale": 0.001}, 3),
    ],
)
def test_clear_tables_are_read_in_silence(tmp_path, kind, text, settings, fish):
    assert total(tmp_path, kind, text, **settings) == pytest.approx(fish)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("lengths", "fish,year,length,weight_g;F1,2000,30.4,281", "column: weight_g.*ignore"),
        ("lengths", "year,length,haul;2000,30.4,7;2000,30.4,9", "row 3 repeats.*column: haul"),
        ("lengths", "No,year,length;" + "".join(f"{i},2000,3{i};" for i in range(1, 7)), "serial"),
        ("lengths", "year,length,Menge;2000,30,12 fish", "not a number"),
        ("ages", "year,age,otolith,weight;2000,3,17,1.2", "one of otolith.*weight"),
        ("releases", TAGGED, "serial"),
        ("recaptures", "tag,group,year;10231,a,2001;10232,a,2002", "serial.*ignore: tag"),
        ("recaptures", "group,year,n;a,2001,3000;a,2002,2000", "5,000 recaptures of the 300"),
        ("lengths", "year,length,n;2000,300,12;2000,450,7", "not in mm"),
        ("age_at_length", "year,length,age,n;2000,300,2,12", "not in mm"),
        ("releases", "group,year,region,length,n;a,2000,north,300,12", "not in mm"),
        ("growth_increments", f"{FISH};2000,north,30,1,452", "recapture_length.*not in mm"),
        ("ages", "year,age,n;2000,1,40;2000,3,12;2000,99,7", "row 4, age.*not aged"),
        ("age_at_length", "year,length,age,n;2000,30,2,12;2000,30,99,1", "row 3, age.*not aged"),
        ("releases", "group,year,region,age,n;a,2000,north,99,12", "not aged"),
        ("catches", "year,gear,t;2000,a,12;2000,b,7", "repeats row 2"),
        ("indices", "year,species,value;2000,cod,12;2000,ling,7", "repeats row 2"),
        ("catches", "year,unit,value;2000,kg,1200;2001,t,7", "mixes units"),
        ("ages", "year,gear,age,n;2000,a,1,417;2000,b,1,236;2000,Summe,1,653", "equals the sum"),
    ],
)
@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_tables_that_would_be_misread_are_refused(tmp_path, kind, text, message):
    with pytest.raises(InputError, match=message):
        total(tmp_path, kind, text)


@pytest.mark.parametrize(
    ("kind", "text", "message", "amount"),
    [
        ("indices", "year,value;2000,12;2001,7;Total,19", "totals", 19),
        ("catches", "year,region,t;2000,north,12;2000,south,7;2000,Total,19", "totals", 19),
        ("lengths", "year,length,n;2000,30,12;2000,40,7;2000,Total,19", "totals", 19),
        ("lengths", "year,30,40;2000,12,7;Total,12,7", "totals", 19),
        ("ages", "year,gear,age,n;2000,a,1,417;2000,b,1,236;2000,,1,653", "totals", 653),
        (
            "releases",
            "group,year,region,length,n;a,2000,north,30,12;Total,2000,north,30,12",
            "totals",
            12,
        ),
        ("recaptures", "group,year,gear,n;a,2001,x,41;a,2001,y,23;a,2001,all,64", "totals", 64),
        ("lengths", "year,species,length,n;2000,cod,30,12;2000,ling,30,7", "different species", 19),
        (
            "lengths",
            "year,species,length;2000,cod,31;2000,cod,32;2000,ling,47",
            "different species",
            3,
        ),
        ("ages", "year,gear,age,n;2000,a,1,12;2000,a,2,3;2000,b,3,7", "different gear", 22),
        ("recaptures", "group,year,species,n;a,2001,cod,4;a,2001,ling,2", "different species", 6),
        (
            "growth_increments",
            f"{FISH},species;" + "2000,north,30,1,40,cod;" * 2 + "2000,north,50,1,55,ling",
            "different species",
            25,
        ),
        ("growth_increments", f"{FISH},count;2000,north,30,1,40,6", "one fish, whatever", 10),
        ("catches", "year,catch_kg;2000,3000", "scale: 0.001", 3000),
        ("catches", "year,gear,t;2000,a,12;2001,b,7", "different gear", 19),
        ("indices", "year,Gebiet,value;2000,north,12", "columns: {region: Gebiet}", 12),
        ("indices", "year,unit,value;2000,kg,1200;2001,t,7", "mixes units", 1207),
        ("lengths", "year,length,Anzahl;2000,30,12", "Anzahl is taken as the number", 12),
        ("lengths", "year,length,n;2000,0.31,12;2000,0.44,7", "far shorter", 19),
        ("lengths", "year,length,n;2000,30,62.5;2000,40,37.5", "percentages", 100),
        ("ages", "year,age,n;2000,1,12;2000,7,7", "count in the plus group", 19),
        ("recaptures", "group,year,n;a,2001,310", "310 recaptures of the 300", 310),
    ],
)
def test_doubtful_tables_are_read_aloud(tmp_path, kind, text, message, amount):
    with pytest.warns(FasstWarning) as heard:
        assert total(tmp_path, kind, text) == pytest.approx(amount)
    assert any(message in str(warning.message) for warning in heard)


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
@pytest.mark.parametrize(
    ("label", "count", "fish"), [("", 653, 653), ("all", 653, 653), ("U", 9, 662)]
)
def test_unsexed_fish_count_unless_they_are_the_sum_of_the_sexes(tmp_path, label, count, fish):
    text = f"year,sex,length,n;2000,F,30,417;2000,M,30,236;2000,{label},30,{count}"
    assert total(tmp_path, "lengths", text, {"stock.sexes": 2}) == fish


def test_across_is_refused_where_there_are_no_bins(tmp_path):
    with pytest.raises(InputError, match=r"across.*only for tables by age"):
        total(tmp_path, "indices", "year,value;2000,12", across="age")


def test_a_percentage_is_not_taken_for_the_standard_error_of_a_log(tmp_path):
    with pytest.warns(FasstWarning, match="0.2 for 20%"):
        total(tmp_path, "indices", "year,value;2000,12", se_log=20)


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_check_shows_the_column_the_rows_left_out_and_the_total(tmp_path):
    text = "group,year,n;a,2000,9;a,2001,5;a,2002,2;a,1990,1;Total,,17"
    given = observations(tmp_path, "recaptures", text)
    given["tags"]["mixing_period"] = 0.5
    read = fasst.check(stocks.scenario(SMALL, {"observations": given})).tables["Tables read"]
    row = read.reset_index().set_index("table").loc["recaptures.csv"]
    assert (row["column"], row["rows"], row["total"]) == ("n", 2, "7")
    for reason in ("totals of other rows: 6", "2000-2004: 5", "mixing_period: 2"):
        assert reason in row["left out"]


def test_a_damaged_table_is_read_or_refused_and_nothing_else(tmp_path):
    generator, given = random.Random(0), every_kind(tmp_path)
    cells = ["", "Total", "all", "-1", "0", "99", "1e308", "1e-300", "NA", "x", "2001-03-09", "7+"]
    for _ in range(70):
        kind = generator.choice(list(given))
        spec = given[kind].get("survey") or given[kind]
        spec = spec[generator.choice(["releases", "recaptures"])] if kind == "tags" else spec
        path = tmp_path / spec["table"]
        original = path.read_text()
        rows = [line.split(",") for line in original.splitlines()]
        row = generator.choice(rows)
        row[generator.randrange(len(row))] = generator.choice(cells)
        path.write_text("\n".join(map(",".join, rows)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert np.isfinite(problem_of({kind: given[kind]}).sets[0].observed).all()
            except InputError as error:
                assert error.problems
        path.write_text(original)
