import itertools
import threading

import numpy as np
import pytest
from dask_cluster import closed_port, running_cluster, wait_until
from sea_of_cells import assert_same, move_by, random_walk, sea, study_of_sea

import fasst
from fasst.errors import InputError, RunError
from fasst.parallel import checkpoint, cluster, graph
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.progress import watch_progress


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster"), 1, 2, 1, 1) as running:
        yield running


def tasks_on_scheduler(dask):
    return dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


@pytest.mark.parametrize(("form", "workers"), [("dense", None), ("tiles", 3), ("jumps", 2)])
def test_blocks_on_a_cluster_give_the_serial_result(dask, tmp_path, monkeypatch, form, workers):
    scenario = sea(tmp_path, {"time.years": 3})
    serial = fasst.simulate(scenario, workers=1)
    move_by(monkeypatch, form)
    assert_same(fasst.simulate(scenario, scheduler=dask.client, workers=workers), serial)
    assert dask.client.status == "running"


def test_the_command_takes_the_address_of_a_scheduler(dask, tmp_path, command):
    scenario = sea(tmp_path, {"time.years": 4})
    ran = command("simulate", tmp_path / "sea.yaml", "-o", tmp_path, "--scheduler", dask.address)
    assert ran.status == 0, ran.err
    assert_same(fasst.open_result(tmp_path), fasst.simulate(scenario))


def test_the_graph_does_not_grow_and_nothing_is_left_behind(dask, tmp_path, monkeypatch):
    saves = itertools.cycle([False, True])
    monkeypatch.setattr(checkpoint.Pacer, "due", property(lambda _: next(saves)))
    sizes = []
    with watch_progress(lambda *_: sizes.append(tasks_on_scheduler(dask))):
        fasst.simulate(sea(tmp_path, {"time.years": 12}), scheduler=dask.client, workers=2)
    assert len(sizes) == 13
    a_year = 3 * (2 * 3 * 2 + 3)  # blocks * (steps * exchanges * tasks, and those at its end)
    assert a_year < max(sizes) < 5 * a_year  # the years since a save, and those being forgotten
    wait_until(lambda: tasks_on_scheduler(dask) == 0)


def test_an_error_in_one_block_reaches_the_caller_and_frees_the_others(dask, tmp_path):
    runaway = {"steepness": None, "unfished_spawning_biomass": None, "half_saturation": 0}
    runaway |= {"max_recruits": 1e6, "deviations": {"given": {2000: 0, 2001: 800}}}
    with np.errstate(all="ignore"), pytest.raises(RunError, match="overflows in 2001"):
        fasst.simulate(sea(tmp_path, {"stock.recruitment": runaway}), scheduler=dask.client)
    wait_until(lambda: tasks_on_scheduler(dask) == 0)


def test_a_task_that_fails_on_a_cluster_raises_its_own_error(dask):
    with pytest.raises(RunError, match="Replicate -1 failed"):
        run_tasks(random_walk, 1.0, [0, -1], print, Execution(client=dask.client), name="Walks")


def test_killing_a_worker_leaves_an_ensemble_the_same(dask):
    results = {}

    def receive(index, result):
        results[index] = result
        if len(results) == 10:
            dask.kill(max(dask.workers))

    run_tasks(random_walk, 2.0, range(40), receive, Execution(client=dask.client), name="Walks")
    for index in range(40):
        np.testing.assert_array_equal(results[index]["walk"], random_walk(2.0, index)["walk"])
    assert {int(result["blas"]) for result in results.values()} == {1}


def test_a_study_on_a_cluster_gives_the_serial_result(dask, tmp_path):
    study = study_of_sea(tmp_path)
    assert_same(fasst.compare(study, scheduler=dask.client), fasst.compare(study, workers=1))


@pytest.mark.parametrize("seconds_between_saves", [0, 1e9])
def test_killing_a_worker_leaves_a_run_the_same(dask, tmp_path, monkeypatch, seconds_between_saves):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", seconds_between_saves)
    scenario, before = sea(tmp_path, {"time.years": 12}), len(dask.workers)
    killer = threading.Timer(0.02, dask.kill, [min(dask.workers)])

    def kill_in_third_year(task, done, total):
        if done == 2 and killer.ident is None:
            killer.start()  # so that it strikes while halos are on their way

    with watch_progress(kill_in_third_year):
        result = fasst.simulate(scenario, scheduler=dask.client)
    killer.join()
    assert len(dask.workers) == before - 1
    assert_same(result, fasst.simulate(scenario))


@pytest.mark.parametrize("mishap", ["is to retire", "pauses"])
def test_retiring_or_pausing_a_worker_leaves_a_run_the_same(dask, tmp_path, monkeypatch, mishap):
    monkeypatch.setattr(graph, "_MAX_PAUSE_SECONDS", 1.0)
    (address,) = dask.add_workers(1, options=("--memory-limit", "0"))
    scenario, struck = sea(tmp_path), []

    def pause(dask_worker):
        dask_worker.status = type(dask_worker.status).paused

    def strike(task, done, total):
        if done == 2 and not struck:
            struck.append(address)
            if mishap == "is to retire":
                dask.client.retire_workers(struck)
            else:
                dask.client.run(pause, workers=struck)

    with watch_progress(strike):
        result = fasst.simulate(scenario, scheduler=dask.client)
    dask.kill(address)
    assert struck
    assert_same(result, fasst.simulate(scenario))


def test_a_cluster_without_workers_is_given_a_task_to_grow_for(tmp_path):
    def grow_on_demand(task, done, total):
        if "Waiting" in task and not empty.workers:
            wait_until(lambda: tasks_on_scheduler(empty), seconds=10)
            empty.add_workers(1)

    with running_cluster(tmp_path) as empty, watch_progress(grow_on_demand):
        assert list(cluster.ready_workers(empty.client)) == list(empty.workers)


def test_a_worker_with_another_version_is_named(dask, tmp_path, command):
    sea(tmp_path)
    preload = ("--preload", "import fasst.version; fasst.version.VERSION = '0.0.1'")
    (address,) = dask.add_workers(1, options=preload)
    ran = command("simulate", tmp_path / "sea.yaml", "-o", tmp_path, "--scheduler", dask.address)
    dask.kill(address)
    assert ran.status == 1
    assert f"{address} has fasst 0.0.1" in ran.err
    assert "Traceback" not in ran.err


def test_losing_the_scheduler_is_told_in_words(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)

    def kill_scheduler(task, done, total):
        if done == 2:
            dask.scheduler.kill()

    with watch_progress(kill_scheduler), pytest.raises(RunError, match=r"was lost.*--resume"):
        fasst.simulate(sea(tmp_path), scheduler=dask.address)


def test_losing_the_scheduler_of_an_ensemble_is_told_in_words(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with (
        running_cluster(tmp_path, 1) as own,
        pytest.raises(RunError, match="was lost"),
        cluster.connected(own.address) as client,
    ):
        execution = Execution(client=client)
        run_tasks(random_walk, 1.0, range(99), lambda *_: own.scheduler.kill(), execution, name="W")


def test_an_unreachable_scheduler_is_told_in_words(tmp_path, command, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    address = f"tcp://127.0.0.1:{closed_port()}"
    ran = command("simulate", "starter", "-o", tmp_path / "out", "--scheduler", address)
    assert ran.status == 1
    assert f"No Dask scheduler answers at {address}" in ran.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["", "127.0.0.1", "nonsense://127.0.0.1:1", 8786])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="dask scheduler"):
        fasst.simulate("starter", scheduler=address)
