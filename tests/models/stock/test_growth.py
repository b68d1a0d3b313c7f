import numpy as np
import pytest

from fasst.models.stock.equations.growth import Growth, growth_matrices


@pytest.mark.parametrize("varying", [(1, 1, 1), (3, 1, 1), (2, 3, 2, 1), (1, 1, 20)])
@pytest.mark.parametrize("leap", [0, 3, 60])
def test_growth_by_panels_is_the_whole_product(varying, leap):
    random, lengths = np.random.default_rng(0), np.arange(150) + 0.5
    mean = lengths + leap + random.random((*varying, 1))
    matrices = growth_matrices(mean, np.ones_like(mean), 1.0)
    numbers = random.random((3, 2, 20, 150))
    expected = np.einsum("...i,...ij->...j", numbers, matrices)
    np.testing.assert_allclose(Growth(matrices)(numbers), expected, rtol=1e-13)
