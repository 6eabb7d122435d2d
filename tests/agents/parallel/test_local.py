import os
import time

import pytest

from mmwave_agents.parallel.local import LocalPool


def test_results_come_in_order_and_none_of_an_abandoned_call_comes_later():
    def after_a_nap(seconds):
        time.sleep(seconds)
        return seconds

    with LocalPool(2) as pool:
        assert list(pool.in_order(after_a_nap, [0.3, 0.0, 0.1])) == [0.3, 0.0, 0.1]
        assert next(pool.in_order(after_a_nap, [0.0, 0.4, 0.2])) == 0.0
        assert list(pool.in_order(str, [1, 2, 3])) == ["1", "2", "3"]


def test_a_task_whose_process_dies_gets_one_more_and_no_worker_outlives_the_pool(tmp_path):
    def dying(times):
        marks = list(tmp_path.glob(f"{times}-*"))
        if len(marks) < times:
            (tmp_path / f"{times}-{len(marks)}").touch()
            os._exit(3)
        return os.getpid()

    with LocalPool(1) as pool:
        outcomes = dict(pool.as_they_come(dying, [2, 1]))
    assert "exit code 3" in outcomes[0].error
    with pytest.raises(ProcessLookupError):
        os.kill(outcomes[1].unwrapped(), 0)
