"""Today's code gives what the release gave."""

import numpy as np
import pytest
from pins import RELEASES

from support import STORED

FILES = {name: file for file, cases in RELEASES.items() for name in cases}


@pytest.mark.parametrize("name", FILES)
def test_the_released_values_hold(name):
    with np.load(STORED / FILES[name]) as stored:
        expected = {key.partition("/")[2]: stored[key] for key in stored if key.startswith(f"{name}/")}
    today = RELEASES[FILES[name]][name]()
    assert today.keys() >= expected.keys()
    tolerance = 2e-4 if name.startswith("network") else 1e-6  # processors sum float32 in different orders
    for key, array in expected.items():
        assert (key, today[key].dtype, today[key].shape) == (key, array.dtype, array.shape)
        np.testing.assert_allclose(today[key], array, rtol=tolerance, atol=tolerance, err_msg=key)
