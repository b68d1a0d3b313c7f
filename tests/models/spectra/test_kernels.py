import numpy as np
import pytest

from fasst.processes.kernels import box, gaussian, kernel_matrix, unit_gaussian
from fasst.processes.weight_grid import WeightGrid

GRID = WeightGrid.spanning(1e-3, 1e3, 61)


def test_bins_tile_the_grid():
    assert GRID.weight[[0, -1]] == pytest.approx([1e-3, 1e3])
    assert GRID.width[:-1] == pytest.approx(np.diff(GRID.weight))
    assert GRID.bin_of(GRID.weight).tolist() == list(range(61))
    assert GRID.extended(below=5).weight[5:] == pytest.approx(GRID.weight)


def test_the_kernel_matrix_is_the_preference_of_every_pair():
    prey = GRID.extended(below=7)
    centres = np.array([[2.0], [4.0]])
    matrix = kernel_matrix(lambda x: gaussian(x, centres, 1.5), GRID, prey)
    ratio = GRID.log_weight[:, None] - prey.log_weight
    assert matrix == pytest.approx(gaussian(ratio, centres[..., None], 1.5))


def test_kernel_sums_do_not_wrap_round_the_grid():
    matrix = kernel_matrix(lambda x: box(x, 0.1, 3.0), GRID, GRID)
    assert not np.triu(matrix).any()


def test_the_unit_gaussian_integrates_to_one():
    assert unit_gaussian(GRID.log_weight, 0.0, 1.0).sum() * GRID.step == pytest.approx(1)
