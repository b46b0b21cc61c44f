import numpy as np
import pytest

from imsg_ros.benchmark.methods import make_method, named_methods, parse_variant
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.benchmark.tuner.moments import STRETCH, choose_stretches, keep_moments
from imsg_ros.simulation.crowds.scenarios import make_world

pytest.importorskip("pyrvo")


def test_a_near_miss_is_run_from_well_before_it_and_the_weights_add_up_to_the_episode():
    totals, misses = [], np.array([9.0, 9.1, 9.2, 20.7])
    for seed in range(200):
        chosen = choose_stretches(30, misses, np.random.default_rng(seed))
        assert [start for start, runs, _ in chosen if runs > 1] == [6, 18]
        assert not any(6 <= start < 10 for start, runs, _ in chosen if runs == 1)
        totals.append(STRETCH * sum(runs * weight for _, runs, weight in chosen))
    assert np.mean(totals) == pytest.approx(30, abs=0.4)


@pytest.mark.parametrize("word", ["ORCA", "ORCA:shield=true", "ORCA:perfect_tracker=true"])
def test_a_moment_runs_on_as_its_episode_did_unless_the_weights_change(word):
    def set_up():
        world = make_world("30-none", 0, tuning=True)
        return world, make_method(parse_variant(word, named_methods(None)), world)

    whole = run_trial(*set_up(), "", "", 0)
    moment = keep_moments(*set_up(), np.random.default_rng(0))[0]
    tuning, end = moment.method.tuning, whole.robot[round(10 * (moment.world.time + STRETCH))]
    left = np.hypot(*(end[:2] - whole.goals[0])) - 0.3
    assert moment.rerun(tuning).time == pytest.approx(
        STRETCH + left / moment.world.settings.max_speed
    )
    for name in ("margin", "process_noise"):
        assert moment.rerun(tuning._replace(**{name: 0.6})) != moment.rerun(tuning)
