import os
import queue
from contextlib import closing

import numpy as np
import psutil
import pytest
from sea_of_cells import elsewhere, hoard, random_walk

from fasst.errors import RunError
from fasst.parallel import checkpoint
from fasst.parallel.checkpoint import Checkpoint
from fasst.parallel.execution import Execution
from fasst.parallel.processes import WorkerProcesses
from fasst.parallel.tasks import run_tasks
from fasst.progress import watch_progress


def walks(execution, count=12, **options):
    results = {}
    run_tasks(random_walk, 2.0, range(count), results.__setitem__, execution, name="W", **options)
    return results


@pytest.mark.parametrize(("workers", "threads"), [(None, False), (2, False), (5, True)])
def test_every_task_gives_its_serial_result_once(workers, threads):
    heard = []
    with watch_progress(lambda *progress: heard.append(progress)):
        results = walks(Execution(workers), threads=threads)
    for index in range(12):
        np.testing.assert_array_equal(results[index]["walk"], random_walk(2.0, index)["walk"])
    assert heard == [("W", done, 12) for done in range(13)]


def test_quick_tasks_start_no_process():
    assert {int(result["process"]) for result in walks(Execution()).values()} == {os.getpid()}


def test_worker_processes_have_one_blas_thread_and_no_port_and_end_with_the_run(tmp_path):
    results, marker = {}, (os.getpid(), tmp_path / "ran")
    run_tasks(elsewhere, marker, ["live"] * 3, results.__setitem__, Execution(2), name="W")
    others = [result for result in results.values() if result["process"] != os.getpid()]
    assert others and not any(result["ports"] for result in others)
    assert {int(result["blas"]) for result in results.values()} == {1}
    assert not psutil.pid_exists(int(others[0]["process"]))


def test_the_death_of_a_worker_process_is_told_in_words(tmp_path):
    marker = (os.getpid(), tmp_path / "ran")
    with pytest.raises(RunError, match="worker process was ended"):
        run_tasks(elsewhere, marker, ["die"] * 3, print, Execution(2), name="W")


def test_a_worker_process_that_grows_keeps_its_job():
    ready = queue.SimpleQueue()
    with closing(WorkerProcesses()) as processes:
        processes.take_job(hoard, 1, ready.put)
        run = ready.get()
        assert run(350) == run(0) != os.getpid()


def test_a_task_that_fails_raises_its_own_error():
    with pytest.raises(RunError, match="Replicate -1 failed"):
        run_tasks(random_walk, 1.0, [0, -1, 2], lambda *_: None, Execution(2), name="W")


def test_a_resumed_ensemble_runs_only_what_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    ran, results = [], {}

    def walk(scale, index):
        if index == 7 and not results:
            raise KeyboardInterrupt
        ran.append(index)
        return random_walk(scale, index)

    first = Execution(1, checkpoint=Checkpoint(tmp_path, {}, resume=False))
    with pytest.raises(KeyboardInterrupt):
        run_tasks(walk, 2.0, range(12), lambda *_: None, first, name="W")
    second = Execution(1, checkpoint=Checkpoint(tmp_path, {}, resume=True))
    run_tasks(walk, 2.0, range(12), results.__setitem__, second, name="W")
    assert ran == list(range(12))
    for index in range(12):
        np.testing.assert_array_equal(results[index]["walk"], random_walk(2.0, index)["walk"])
