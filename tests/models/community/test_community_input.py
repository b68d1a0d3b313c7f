import numpy as np
import pytest
from community_scenarios import community

import fasst
from fasst.models.community.reading import read_setup


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return {"table": str(tmp_path / name)}

    return write


def refusal(changes=None, **sections):
    with pytest.raises(fasst.InputError) as caught:
        fasst.check(community(changes, **sections))
    return str(caught.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"species.cod.w_mat": 50000}, "species.cod.w_mat: for cod, w_mat is 50000 and w_inf is"),
        ({"species.cod.w_max": 10000}, "raise w_max"),
        ({"species.cod.w_inf": None}, "cod has no w_inf"),
        ({"species.cod.beta": 0.01}, "write 100"),
        ({"species.cod.k_vb": 0.2, "species.cod.fc": 0.7}, "make fc less than f0"),
        ({"species.cod.starvation": 5}, "no effect under the starvation law none"),
        ({"laws.reproduction": "proportional"}, "R_max: has no effect under the reproduction law"),
        ({"laws.resource": "constant", "resource.r_pp": 4}, "r_pp: has no effect"),
        ({"laws.encounter": "box", "species.sprat.beta": None}, "sprat has no ppmr_min"),
        ({"interaction": [[1, 1], [1, 1]]}, "2 rows of 2 numbers, but there are 3 species"),
        ({"interaction": {"model": "niche"}}, "connectance goes with model: niche"),
        ({"traits.kod.h": 20}, "Did you mean cod?"),
        ({"resource.lamda": 2}, "Did you mean lambda?"),
        ({"grid.max_weight": 100}, "must be above the largest w_inf"),
        ({"indicators": {"min_weight": 1e6, "large_fish": 1e7}}, "min_weight: is above every fish"),
        ({"calibration": {"biomass": 5, "min_weight": 1e6}}, "min_weight: is above every fish"),
        ({"indicators.min_weight": 200}, "Put large_fish above min_weight"),
        ({"analysis": {"low_start": 10, "high_start": 1}}, "low_start must be below high_start"),
        ({"effort": 1}, "goes with a table of gears"),
        ({"fleets.a": {"species": "hake", "fishing_mortality": 1}}, 'unknown species "hake"'),
        (
            {"fleets.a": {"selectivity": {"cod": 1, "hake": 1}, "fishing_mortality": 1}},
            'unknown species "hake"',
        ),
        ({"calibration.catch.cod": 5}, "no fleet catches it"),
        ({"invasion.arrivals.cod": 1990}, "outside the run"),
        ({"analysis.sweep": {"resource.kapa": [1, 2]}}, "Did you mean kappa?"),
        ({"analysis.sweep": {"species.cod.w_mat": [1, 1e5]}}, "at species.cod.w_mat = 100000"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cure(changes, words):
    assert words in refusal(changes)


def test_every_fault_of_a_species_table_is_told_with_its_row(table):
    message = refusal(species=table("species,w_inf,alpha / a,10,2 / b,ten,0.5 / a,5,0.5"))
    for words in ("row 2, alpha: must be at most 1", "row 3, w_inf", "row 4, species: repeats a"):
        assert words in message
    assert "row 3, w_mat" in refusal(species=table("species,w_inf,w_mat / a,10,2 / b,10,20"))


def test_a_species_table_may_have_gaps_infinite_ceilings_and_only_w_max(table):
    species = table("species,w_max,R_max,w_mat,M / a,10,Inf,NA,0.2 / b,100,1e9,30,0.2")
    with pytest.warns(fasst.FasstWarning, match="no law uses the column M"):
        trait = read_setup(community(species=species).spec).design.trait
    found = np.hstack([trait(name) for name in ("w_inf", "R_max", "w_mat", "m")])
    assert found.tolist() == [[10, np.inf, 2.5, 1], [100, 1e9, 30, 1]]


def test_an_interaction_table_is_matched_by_name(table):
    shuffled = table(
        ",cod,sprat,whiting / whiting,0.6,0.4,0.5 / cod,0.9,0.7,0.8 / sprat,0.3,0.1,0.2"
    )
    matrix = read_setup(community(interaction=shuffled).spec).design.interaction
    np.testing.assert_allclose(matrix.ravel(), np.arange(1, 10) / 10)
    message = refusal(interaction=table(",cod,sprat,hake / cod,1,1,1 / sprat,1,1,1 / hake,1,1,1"))
    assert "no column for the prey whiting" in message and 'unknown species "hake"' in message
    assert "0 for whiting" in refusal(
        interaction=table(",cod,sprat,whiting / cod,1,1,1 / sprat,1,1,1")
    )


@pytest.mark.parametrize(
    "text",
    [
        "whiting,cod,sprat / 0.5,0.6,0.4 / 0.8,0.9,0.7 / 0.2,0.3,0.1",
        '"",whiting,cod,sprat / 1,0.5,0.6,0.4 / 2,0.8,0.9,0.7 / 3,0.2,0.3,0.1',
    ],
)
def test_rows_of_an_interaction_table_without_names_follow_its_columns(table, text):
    matrix = read_setup(community(interaction=table(text)).spec).design.interaction
    np.testing.assert_allclose(matrix.ravel(), np.arange(1, 10) / 10)


def test_a_missing_sel_func_is_a_knife_edge_and_a_missing_gear_is_the_species(table):
    gears = table("gear,species,sel_func,knife_edge_size,l50 / net,cod,NA,100,NA / NA,sprat,,NA,NA")
    setup = read_setup(community(fleets=gears, effort=2).spec)
    weight, (sprat, _, cod) = setup.design.grid.weight, setup.fleets.at(0)[0].on_fish[0]
    assert np.array_equal(cod, 2 * (weight >= 100)) and np.array_equal(sprat, 2 * (weight >= 7.5))
    assert setup.fleets.names == ("net", "sprat")
    named = community(fleets=gears, effort={"net": 1, "NA": 1})
    assert read_setup(named.spec).fleets.names == ("net", "NA")
    unnamed_curve = table("species,sel_func,l25,l50 / cod,NA,20,25")
    assert "no sel_func to name it" in refusal(fleets=unnamed_curve, effort=1)


def test_mizers_selectivities_and_effort_matrix_are_read(table):
    gears = table(
        "gear,species,sel_func,l25,l50,knife_edge_size,catchability / "
        "net,cod,sigmoid_length,20,25,NA,0.5 / seine,sprat,knife_edge,NA,NA,NA,1"
    )
    effort = table(",seine,net / 2000,1,2 / 2001,3,4", "effort.csv")
    setup = read_setup(community({"time.years": 2}, fleets=gears, effort=effort).spec)
    weight, (sprat, whiting, cod) = setup.design.grid.weight, setup.fleets.at(10)[0].on_fish[0]
    np.testing.assert_allclose(cod, 2 / (1 + 3 ** ((25 - (100 * weight) ** (1 / 3)) / 5)))
    assert np.array_equal(sprat, 3 * (weight >= 7.5)) and not whiting.any()


def test_faults_of_gears_and_efforts_are_told(table):
    gears = table("gear,species,sel_func / net,cod,sigmoid_length / net,cod,knife_edge")
    message = refusal(fleets=gears, effort=1)
    assert "sigmoid_length needs l25, l50" in message and "row 3: repeats" in message
    assert "Did you mean net?" in refusal(
        fleets=table("gear,species / net,cod"), effort={"nett": 1}
    )
    assert "effort: is missing" in refusal(fleets=table("gear,species / net,cod"))


def test_gear_columns_that_would_be_passed_over_are_told(table):
    assert "no column sel_func" in refusal(fleets=table("species,l25,l50 / cod,20,25"), effort=1)
    gears = table("gear,species,catchabilty / net,cod,0.5 / NET,sprat,1")
    with pytest.warns(fasst.FasstWarning, match="Did you mean catchability"):
        assert read_setup(community(fleets=gears, effort=1).spec).fleets.names == ("net",)


def selectivity_of(value):
    """Of one fleet by (species, weight), and the weights."""
    fleets = {"trawl": {"selectivity": value, "fishing_mortality": 1}}
    setup = read_setup(community(fleets=fleets).spec)
    return setup.fleets.at(0)[0].on_fish[0], setup.design.grid.weight


@pytest.mark.parametrize(
    "text",
    [
        "species,weight,share\nsprat,0,0\nsprat,9,.1\nwhiting,0,0\nwhiting,9,.2\ncod,0,0\ncod,9,.3\n",
        "weight,cod,sprat,whiting\n0,0,0,0\n9,.3,.1,.2\n",
    ],
)
def test_a_table_of_values_varies_by_species_and_weight(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    found, weight = selectivity_of({"table": str(tmp_path / "s.csv")})
    np.testing.assert_allclose(found, np.outer([0.1, 0.2, 0.3], weight >= 9))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("species,share\nsprat,1\ncod,1\n", "has no row for species whiting"),
        ("species,share\nsprat,1\nwhiting,1\ncodd,1\n", 'species "codd". Did you mean cod'),
        ("length,share\n20,1\n40,0.5\n", "begins at length 20, but there are fish from"),
    ],
)
def test_a_table_of_values_must_cover_every_species_and_size(tmp_path, text, words):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(fasst.InputError, match=words):
        selectivity_of({"table": str(tmp_path / "s.csv")})


def test_a_map_with_only_a_misspelt_species_is_not_taken_for_one_by_region():
    with pytest.raises(fasst.InputError, match=r'unknown species "codd"\. Did you mean cod'):
        selectivity_of({"codd": 1, "default": 0})


def test_a_curve_that_would_land_more_than_is_caught_is_refused():
    fleet = {"fishing_mortality": 1, "retention": {"model": "power", "a": 0.05, "b": 1}}
    with pytest.raises(fasst.InputError, match="retention: must be at least 0 and at most 1, but"):
        fasst.check(community(fleets={"trawl": fleet}))


def test_a_row_of_totals_is_no_species(table):
    species = table("species,w_inf / sprat,30 / cod,30000 / Total,30030")
    keys = {"model": "community", "preset": "mizer", "time": {"start": 2000, "years": 1}}
    with pytest.warns(fasst.FasstWarning, match="are totals of other rows"):
        setup = read_setup(fasst.load_scenario(keys | {"species": species}).spec)
    assert list(setup.species) == ["sprat", "cod"]
