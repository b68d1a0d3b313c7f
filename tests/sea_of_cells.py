"""A stock on a rectangle of cells, with everything that ties regions together."""

import os
import time

import numpy as np
import psutil
from threadpoolctl import threadpool_info

import fasst
from fasst.errors import RunError
from fasst.models.stock import integrate
from fasst.processes import movement
from fasst.processes.links import Links
from fasst.processes.noise import stream

SEA = """
format: 1
name: sea
seed: 7
time: {start: 2000, years: 4, steps_per_year: 2}
grid: {max_age: 3, max_length: 120, length_bin: 6}
solver: {splitting: strang}
regions:
  grid: {cell_km: 200, bounds: [-30, 0, -20, 8]}
stock:
  growth: {model: von_bertalanffy, l_inf: 70, k: 0.5, dispersion: 30}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 40, l95: 50}
  natural_mortality: 0.5
  recruitment:
    length: [10, 20]
    steepness: 0.7
    unfished_spawning_biomass: 1.0e+5
    pooling: global
    share: area
    deviations: {sd: 0.5, by_region: true}
movement:
  diffusivity: 2.0e+4
  currents: {east: 150}
fleets:
  trawl:
    selectivity: {model: logistic, l50: 35, l95: 45}
    fishing_mortality: {2000: 0.2, 2002: 0.4}
output: {snapshots: yearly}
"""
STUDY = """
format: 1
scenario: sea.yaml
projection: {years: 2}
replicates: 6
recruitment: {sd: 0.4}
limit: {unfished: 0.2}
options:
  status_quo: []
  quota: [{measure: quota, tonnes: {from: 2000, to: 8000, step: 2000}}]
"""


def sea(folder, changes=None):
    path = folder / "sea.yaml"
    path.write_text(SEA)
    return fasst.load_scenario(path, changes)


def assert_same(result, expected):
    assert set(result.data_vars) == set(expected.data_vars)
    for name, values in expected.data_vars.items():
        if values.dtype.kind != "f":
            np.testing.assert_array_equal(result[name], values, err_msg=name)
            continue
        floor = 1e-13 * np.abs(np.nan_to_num(values)).max(initial=0)
        np.testing.assert_allclose(result[name], values, rtol=1e-10, atol=floor, err_msg=name)


def lattice(rows, columns):
    cell = np.arange(rows * columns).reshape(rows, columns)
    first = np.concatenate([cell[:-1].ravel(), cell[:, :-1].ravel()])
    second = np.concatenate([cell[1:].ravel(), cell[:, 1:].ravel()])
    return Links(cell.size, np.concatenate([first, second]), np.concatenate([second, first]))


def move_by(monkeypatch, form):
    """Make a few regions move as many would: `dense`, by `tiles` or by `jumps`."""
    if form != "dense":
        monkeypatch.setattr(movement, "_FEW_REGIONS", 0)
        monkeypatch.setattr(integrate, "_MANY_REGIONS", 0)
    if form == "jumps":
        monkeypatch.setattr(movement, "max_probabilities", lambda regions: 0)


def random_walk(scale, replicate):
    """A task of an ensemble."""
    if replicate < 0:
        raise RunError(f"Replicate {replicate} failed.")
    blas = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    walk = scale * stream(1, replicate).standard_normal(50).cumsum()
    ports = len(psutil.Process().net_connections("inet"))
    return {"walk": walk, "process": os.getpid(), "blas": max(blas), "ports": ports}


def die(*_):
    """A task that ends its process."""
    os._exit(1)


def hoard(megabytes, held=[]):  # noqa: B006 (it is meant to outlive the call)
    """A task that keeps memory, and lasts long enough for loky to look."""
    held.append(np.ones(megabytes * 125_000))
    time.sleep(1.1 if megabytes else 0)
    return os.getpid()


def study_of_sea(folder):
    (folder / "sea.yaml").write_text(SEA.replace("cell_km: 200", "cell_km: 700"))
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"
