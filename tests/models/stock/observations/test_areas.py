"""Data that are known only for a larger area belong to its regions together."""

import json

import numpy as np
import pytest
import stocks
from observed_stocks import expected, problem_of, written

from fasst.errors import FasstWarning, InputError
from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec

POOLED = {"stock.recruitment.pooling": "global", "stock.recruitment.share": 1 / 3}
THREE = {
    **POOLED,
    "regions": {"names": ["a", "b", "c"], "areas": {"west": ["a", "b"], "east": ["b", "c"]}},
    "fleets.trawl.fishing_mortality": {"a": 0.1, "b": 0.5, "c": 0.3},
}
GRID = {"grid": {"cell_degrees": 1, "bounds": [0, 0, 3, 1]}}


def predicted(kind, table, base=THREE):
    return expected(problem_of({kind: table}, base=base))


def boxes(folder, **spans):
    features = [
        {
            "type": "Feature",
            "properties": {"zone": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, -1], [e, -1], [e, 2], [w, 2], [w, -1]]],
            },
        }
        for name, (w, e) in spans.items()
    ]
    path = folder / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": str(path), "name_field": "zone"}


def test_the_catch_of_an_area_is_that_of_its_regions(tmp_path):
    rows = [(2001, "trawl", place, 10) for place in ("west", "c")]
    table = written(tmp_path, "c", rows, "year fleet region value") | {"se_log": 0.1}
    catch = stocks.simulate(THREE)["catch"].values[4:8].sum(axis=0).ravel()
    np.testing.assert_allclose(predicted("catches", table)["expected"], [catch[:2].sum(), catch[2]])


def test_an_index_of_an_area_adds_up_its_regions(tmp_path):
    rows = [(2001, place, 10 + 3.7 * i) for i, place in enumerate(("a", "b", "west"))]
    table = written(tmp_path, "i", rows, "year region value") | {"se_log": 0.1, "catchability": 1}
    found = predicted("indices", table).set_index("region")["expected"]
    assert found["west"] == pytest.approx(found["a"] + found["b"])


def tags_in(folder, recaptures):
    releases = [("g", 2000, 1, "west", 1, 100)]
    return {
        "releases": written(folder, "out", releases, "group year quarter region age released"),
        "recaptures": written(folder, "back", recaptures, "group year region count"),
    }


def test_a_regions_recaptures_are_pooled_with_those_of_its_area(tmp_path):
    by_region = predicted("tags", tags_in(tmp_path, [("g", 2001, "a", 2)]))
    pooled = predicted("tags", tags_in(tmp_path, [("g", 2001, "a", 2), ("g", 2001, "west", 5)]))
    west = pooled[pooled["region"] == "west"]
    parts = by_region[by_region["region"] != "c"].groupby("time")["expected"].sum()
    np.testing.assert_allclose(west["expected"], parts, atol=1e-7)
    assert west["observed"].sum() == 7
    assert set(pooled["region"]) == {"west", "c"}


def test_recaptures_in_areas_that_overlap_are_refused(tmp_path):
    with pytest.raises(InputError, match="west and east, which overlap"):
        predicted("tags", tags_in(tmp_path, [("g", 2001, "west", 2), ("g", 2001, "east", 5)]))


def test_polygons_take_the_share_of_each_cell_that_they_cover(tmp_path):
    areas = boxes(tmp_path, coast=(-1, 1.25), small=(2.2, 2.4), far=(50, 51))
    with pytest.warns(FasstWarning, match="overlap no region, and are left out: far"):
        regions = read_regions(RegionsSpec(**GRID, areas=areas))
    np.testing.assert_allclose(regions.area_shares["coast"], [1, 0.25, 0], atol=1e-6)
    np.testing.assert_allclose(regions.area_shares["small"], [0, 0, 0.2], atol=1e-6)
    assert [members.tolist() for members in regions.members[3:]] == [[0], [2], [0, 1, 2]]


def test_rows_with_a_position_belong_to_the_cell_that_holds_it(tmp_path):
    rows = [(2001, 2.5, 0.5, 3), (2001, 0.1, 0.9, 4), (2001, 9, 9, 5)]
    table = written(tmp_path, "i", rows, "year longitude latitude value") | {"se_log": 0.1}
    with pytest.warns(FasstWarning, match="lie outside the regions"):
        problem = problem_of({"indices": table}, base={"regions": GRID, **POOLED})
    names = problem.inputs.regions.names
    assert problem.sets[0].units["region"].tolist() == [names[2], names[0]]


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        ({"west": ["a", "d"]}, 'unknown region "d"|"d" is not'),
        ({"west": []}, "is empty"),
        ({"a": ["a", "b"]}, "a region and an area"),
    ],
)
def test_a_faulty_area_is_refused(areas, message):
    with pytest.raises(InputError, match=message):
        read_regions(RegionsSpec(names=["a", "b"], areas=areas))


def test_a_rate_by_area_holds_in_each_of_its_regions_and_is_one_estimate(tmp_path):
    by_area = {**THREE, "fleets.trawl.fishing_mortality": {"west": 0.2, "c": 0.3}}
    rates = stocks.simulate(by_area)["fishing_mortality"][0, 0]
    np.testing.assert_allclose(rates, [0.2, 0.2, 0.3])
    table = written(tmp_path, "c", [(2001, "trawl", "west", 10)], "year fleet region value")
    estimate = [{"parameter": "fleets.trawl.fishing_mortality.west", "years": [2000, 2003]}]
    problem = problem_of({"catches": table | {"se_log": 0.1}}, estimate, base=by_area)
    assert len(problem.parameters) == 4


def test_a_rate_for_areas_that_overlap_is_refused():
    with pytest.raises(InputError, match="west and east, which overlap"):
        stocks.simulate({**THREE, "fleets.trawl.fishing_mortality": {"west": 0.2, "east": 0.3}})


@pytest.mark.parametrize("as_table", [False, True])
def test_a_given_catch_by_area_is_refused_with_the_way_to_fit_it(tmp_path, as_table):
    table = written(tmp_path, "c", [("west", 10)], "region catch")
    given = {
        "fleets.trawl.fishing_mortality": None,
        "fleets.trawl.catch": table if as_table else {"west": 10},
    }
    with pytest.raises(InputError, match=r"names west.*under observations\.catches"):
        stocks.simulate(THREE, given)
