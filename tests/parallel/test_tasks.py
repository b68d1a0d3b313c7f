import os
import subprocess
import sys
from contextlib import closing, suppress
from functools import partial

import numpy as np
import psutil
import pytest
from dask_cluster import wait_until
from sea_of_cells import die, hoard, random_walk

from fasst.errors import RunError
from fasst.parallel import checkpoint
from fasst.parallel.checkpoint import Checkpoint
from fasst.parallel.execution import Execution
from fasst.parallel.executors import WorkerProcesses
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


def test_worker_processes_have_one_blas_thread_and_no_port_and_end_with_the_run():
    results = walks(Execution(2)).values()
    assert {(int(result["blas"]), int(result["ports"])) for result in results} == {(1, 0)}
    assert not any(psutil.pid_exists(int(result["process"])) for result in results)


def test_the_death_of_a_worker_process_is_told_in_words():
    with pytest.raises(RunError, match="worker process was ended"):
        run_tasks(die, None, range(3), print, Execution(2), name="W")


def test_a_worker_process_serves_one_job_after_another_even_if_it_grows():
    with closing(WorkerProcesses()) as processes:
        with processes.running(hoard, 1) as submit:
            worker = submit(350).result()
        with processes.running(partial(random_walk, 1.0), 1) as submit:
            assert submit(0).result()["process"] == worker != os.getpid()


def test_a_worker_process_ends_when_its_command_is_killed(tmp_path):
    script = """
import os, time
from fasst.parallel.executors import WorkerProcesses
with WorkerProcesses().running(lambda _: os.getpid(), 1) as submit:
    print(submit(0).result(), flush=True)
    time.sleep(120)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": tmp_path},
    ) as command:
        worker = psutil.Process(int(command.stdout.readline()))
        command.kill()

    def ended():
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(ended, seconds=30)


def test_only_a_few_tasks_are_ahead_of_the_results_that_were_taken():
    begun, ahead = [], []

    def task(_, index):
        begun.append(index)
        return {}

    def receive(*_):
        ahead.append(len(begun) - len(ahead))

    run_tasks(task, None, range(200), receive, Execution(3), name="W", threads=True)
    assert len(ahead) == 200
    assert max(ahead) <= 2 * 3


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
