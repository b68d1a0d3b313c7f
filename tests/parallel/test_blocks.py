import pickle
import shutil
import sys
import threading
import tracemalloc
from types import SimpleNamespace

import cloudpickle
import numpy as np
import psutil
import pytest
from scipy.linalg import expm
from sea_of_cells import assert_same, lattice, move_by, sea

import fasst
from fasst.errors import FasstWarning, InputError, RunError
from fasst.models.community.reading import read_setup
from fasst.models.community.result import build_result
from fasst.models.community.run import recorded_run
from fasst.models.stock import integrate
from fasst.models.stock.inputs import size
from fasst.parallel import blocks, graph, records
from fasst.parallel.halos import cut, inflow
from fasst.processes.links import Links
from fasst.processes.movement import DenseTransition, plan_movement
from fasst.processes.schedule import constant
from fasst.progress import watch_progress

BY_REGION = {
    "stock.recruitment": {"pooling": None, "share": None, "unfished_spawning_biomass": None},
    "stock.recruitment.unfished_recruits": {"default": 1e5},
}
VARIANTS = {
    "pooled recruits": {},
    "local recruits, lagged": BY_REGION | {"stock.recruitment.age_at_recruitment": 1},
    "catches": {"fleets.trawl": {"fishing_mortality": None, "catch": {"default": 600}}},
    "two sexes, lie": {"stock.sexes": 2, "solver.splitting": "lie"},
    "movement by season and length": {
        "movement.currents.east": {"seasons": [150, -100]},
        "movement.diffusivity": {"model": "logistic", "l50": 30, "l95": 60, "high": 2e4},
    },
    "no movement": {"movement": None},
}


@pytest.mark.filterwarnings("ignore:trawl could not take")
@pytest.mark.parametrize("variant", VARIANTS)
def test_blocks_give_the_serial_result(tmp_path, monkeypatch, variant):
    scenario = sea(tmp_path, {"time.years": 3, **VARIANTS[variant]})
    serial = fasst.simulate(scenario, workers=1)
    for form, workers in (("dense", 2), ("tiles", 5), ("jumps", 3)):
        move_by(monkeypatch, form)
        assert_same(fasst.simulate(scenario, workers=workers), serial)


@pytest.mark.parametrize("workers", [1, 2, 13, 100])
def test_any_number_of_workers_and_blocks_gives_the_same(tmp_path, monkeypatch, workers):
    scenario = sea(tmp_path, {"time.years": 3})
    serial = fasst.simulate(scenario)
    move_by(monkeypatch, "tiles")
    monkeypatch.setattr(blocks, "CHUNK_VALUES", 500)
    assert_same(fasst.simulate(scenario, workers=workers), serial)


def test_leaving_empty_cells_unmoved_changes_nothing(tmp_path, monkeypatch):
    scenario = sea(tmp_path, {"grid.max_length": 300, "time.years": 8})
    every_cell, widths = fasst.simulate(scenario), set()
    move = DenseTransition.__call__

    def counted(self, numbers):
        widths.add(numbers[0].size)
        return move(self, numbers)

    def listen(task, done, total):
        if task == "Simulating":  # the equilibrium, which moves all cells, has been found
            monkeypatch.setattr(DenseTransition, "__call__", counted)

    monkeypatch.setattr(integrate, "_MANY_REGIONS", 0)
    with watch_progress(listen):
        assert_same(fasst.simulate(scenario), every_cell)
    assert max(widths) < every_cell["numbers"][0, 0].size / 2


@pytest.mark.parametrize("form", ["dense", "tiles", "jumps"])
def test_a_halo_is_part_of_a_wide_map_and_brings_all_that_arrives(monkeypatch, form):
    move_by(monkeypatch, form)
    links = lattice(3, 100)
    links = Links(links.regions + 100, links.source, links.target)  # a block's worth of islands
    random = np.random.default_rng(1)
    rates = random.uniform(0, 0.3, (len(links.source), 1, 2, 1))
    numbers = random.uniform(size=(links.regions, 1, 2, 3))
    movement = plan_movement(links, constant(rates, 1), 1.0)
    expected = np.empty_like(numbers)
    for age in range(2):
        generator = np.zeros((links.regions,) * 2)
        generator[links.source, links.target] = rates[:, 0, age, 0]
        generator -= np.diag(generator.sum(axis=1))
        expected[:, 0, age] = expm(generator).T @ numbers[:, 0, age]
    parts = cut(links.regions, movement, 5)
    assert sorted(np.concatenate(parts)) == list(range(links.regions))
    for block in [*parts, np.arange(300, 400)]:
        halo, within = inflow(movement, block)
        moved = within.at(0)(numbers[halo]) if within else numbers[halo]
        np.testing.assert_allclose(moved[halo.searchsorted(block)], expected[block], rtol=1e-12)
        assert form == "dense" or len(halo) < links.regions


@pytest.mark.parametrize("model", ["stock", "community"])
def test_a_task_can_be_sent_away_and_run_twice(tmp_path, monkeypatch, model):
    def compute(self, year, blocks, states):
        def call(_, function, *arguments):
            function(*arguments)
            return function(*pickle.loads(cloudpickle.dumps(arguments)))

        return year(blocks, states, call)

    scenario = sea(tmp_path, {"time.years": 2})
    if model == "community":
        scenario = fasst.load_scenario(
            "shelf-community", {"time.years": 1, "calibration": None, "initial.spin_up": 0}
        )
    once = fasst.simulate(scenario)
    monkeypatch.setattr(graph.OnThreads, "compute", compute)
    assert_same(fasst.simulate(scenario, workers=2), once)


def test_a_small_run_does_not_import_dask_to_step(tmp_path, monkeypatch):
    for name in ("dask.threaded", "dask.task_spec", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    assert fasst.simulate(sea(tmp_path))["biomass"].notnull().all()


def test_a_community_in_blocks_gives_the_serial_result():
    changes = {"time.years": 2, "calibration": None, "initial.spin_up": 1}
    changes |= {"invasion.arrivals": {"cod": 2001}}
    changes |= {"fleets.pelagic": {"fishing_mortality": None, "catch": {"default": 50}}}
    scenario = fasst.load_scenario("shelf-community", changes)
    assert_same(
        fasst.simulate(scenario, workers=3), build_result(*recorded_run(read_setup(scenario.spec)))
    )


def test_workers_open_no_port_and_small_runs_start_no_thread(tmp_path):
    def listening():
        return [c for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]

    def look(*_):
        assert listening() == before
        threads.append(sum(t.name.startswith("fasst-block") for t in set(running()) - earlier))

    running, before = threading.enumerate, listening()
    for workers, expected in ((None, {0}), (3, {1, 2, 3})):
        threads, earlier = [], set(running())
        with watch_progress(look):
            fasst.simulate(sea(tmp_path), workers=workers)
        assert max(threads) in expected


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_error_in_one_block_stops_them_all(tmp_path):
    runaway = {"steepness": None, "unfished_spawning_biomass": None, "half_saturation": 0}
    runaway |= {"max_recruits": 1e6, "deviations": {"given": {2000: 0, 2001: 800}}}
    with pytest.raises(RunError, match="overflows in 2001"):
        fasst.simulate(sea(tmp_path, {"stock.recruitment": runaway}), workers=4)


def test_records_are_never_held_twice():
    tracemalloc.start()
    kept = records.Records(None, snapshots=2)
    for year in range(200):
        snapshot = {"snapshot_fish": np.full((1, 5000), year)} if year in (0, 7) else {}
        kept.append({"catch": np.full((4, 500), year)} | snapshot, years_left=199 - year)
    arrays, peak = kept.arrays(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(arrays["catch"][:, 0]) == list(np.arange(800) // 4)
    assert list(arrays["snapshot_fish"][:, 0]) == [0, 7]
    assert peak < 1.1 * arrays["catch"].nbytes


def test_large_results_stay_on_disk(tmp_path, monkeypatch):
    scenario = sea(tmp_path, {"regions.grid.cell_km": 500})
    in_memory = fasst.simulate(scenario)
    monkeypatch.setattr(records, "MAX_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(records, "_CHUNK_BYTES", 2000)
    streamed = fasst.simulate(scenario, workers=2)
    assert streamed["numbers"].chunks and streamed["catch_at_length"].chunks
    assert_same(streamed, in_memory)
    with fasst.simulate(scenario, tmp_path / "out") as written:
        assert_same(written, in_memory)
    assert len(list((tmp_path / "out").glob("[!.]*"))) == 6


def test_results_that_cannot_fit_on_the_disk_are_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(size, "MAX_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5000))
    with pytest.raises(InputError, match="GB free"):
        fasst.simulate(sea(tmp_path), tmp_path / "out")


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2", 10**6])
def test_a_senseless_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="whole number from 1"):
        fasst.simulate("starter", workers=workers)


def test_workers_that_cannot_be_used_are_not_silently_ignored(tmp_path):
    changes = {"regions": None, "movement": None, "stock.recruitment.share": None}
    with pytest.warns(FasstWarning, match="one core"):
        fasst.simulate(sea(tmp_path, changes), workers=2)
