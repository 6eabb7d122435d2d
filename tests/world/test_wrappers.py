import numpy as np
import pytest

from mmwave_gym import UniformInfo
from support import IDS, make, play

every_id = pytest.mark.parametrize("env_id", IDS)


@every_id
def test_uniform_info_gives_every_info_the_last_ones_keys_and_types(env_id):
    env = UniformInfo(make(env_id))
    infos, last = [env.reset(seed=0)[1], *(step[4] for step in play(env))], play(make(env_id))[-1][4]
    np.testing.assert_equal(infos[-1], last)
    assert all(
        {key: type(value) for key, value in info.items()} == {key: type(value) for key, value in last.items()}
        for info in infos
    )
