"""Real `dask scheduler` and `dask worker` processes, which listen on 127.0.0.1 alone."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], {}
        port = closed_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self.client = None

    def _start(self, *arguments):
        """The processes run in an empty folder, so they can find no input by a relative path."""
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *_LOCAL],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": str(Path(__file__).parent)},
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def add_workers(self, *threads, options=()):
        from distributed import Client

        started = [
            self._start(
                *("worker", self.address, "--no-nanny", "--nthreads", str(count), *options),
                *("--local-directory", str(self.folder)),
            )
            for count in threads
        ]
        self.client = self.client or Client(self.address, timeout=120, set_as_default=False)
        wait_until(lambda: len(self.client.nthreads()) >= len(self.workers) + len(started))
        by_id = {process.pid: process for process in self.processes}
        self.workers = {address: by_id[pid] for address, pid in self.client.run(os.getpid).items()}
        return [address for address, process in self.workers.items() if process in started]

    def kill(self, address):
        process = self.workers.pop(address)
        process.kill()
        process.wait()


@contextmanager
def running_cluster(folder, *threads):
    cluster = Cluster(folder)
    try:
        cluster.add_workers(*threads)
        yield cluster
    finally:
        if cluster.client is not None:
            cluster.client.close(timeout=5)
        for process in cluster.processes:
            process.kill()
            process.wait()
