import math

import numpy as np
import pytest

from imsg_ros.robot.fit import Scale, Trace, errors, fit
from imsg_ros.robot.response import PERFECT, Predictor, Response

DT = 0.1
SCALE = Scale(0.02, 0.4, slips=True)


def trace_of(response, commands, noise=0.0, seed=0):
    base, velocities = Predictor(response), []
    for step, command in enumerate(commands):
        base.send(step * DT, command)
        velocities.append(base.advance((step + 1) * DT, DT))
    measured = np.random.default_rng(seed).normal(velocities, noise)
    return Trace(DT, np.array(commands, float), measured, 0.0)


def fitted(trace):
    return fit(trace, np.ones((1, len(trace.commands)), bool), SCALE, PERFECT)


def test_a_step_is_delayed_ramped_and_capped():
    response = Response(cap=0.5, rise=2.0, fall=4.0, dead_band=0.2, delay=0.2)
    trace = trace_of(response, [1.0] * 5 + [0.1] * 5)
    assert trace.velocities == pytest.approx([0, 0, 0.2, 0.4, 0.5, 0.5, 0.5, 0.1, 0, 0])


@pytest.mark.parametrize("seed", range(8))
def test_a_random_base_is_recovered_from_noisy_steps(seed):
    random = np.random.default_rng(seed)
    truth = Response(
        cap=random.uniform(0.4, 0.8),
        rise=random.uniform(0.4, 1.5),
        fall=random.uniform(0.4, 1.5),
        delay=DT * random.integers(6),
    )
    commands = np.repeat([1.0, 0.0, 0.3, 1.0, 0.15, 0.7, 0.0, 1.0, 0.0], 25)
    best, low, high, *_ = fitted(trace_of(truth, commands, 0.03, seed))
    assert best.cap == pytest.approx(truth.cap, rel=0.05)
    assert best[1:3] == pytest.approx(truth[1:3], rel=0.3)
    assert best.latency == pytest.approx(truth.delay, abs=0.11)
    assert low.delay - 1e-6 <= truth.delay <= high.delay + 1e-6


def test_the_batch_and_the_stepwise_model_agree():
    response = Response(0.7, 1.0, 2.0, 0.8, 0.2, 0.3, 0.15)
    commands = np.random.default_rng(0).uniform(-1, 1, 20).repeat(5)
    assert np.abs(errors(trace_of(response, commands), response)).max() < 1e-5


def test_a_limit_that_was_never_reached_has_no_upper_end():
    gentle = 0.25 * (1 - np.cos(np.linspace(0, 4 * np.pi, 150)))
    _, low, high, *_ = fitted(trace_of(Response(cap=0.8, rise=1.0, fall=1.0), gentle))
    assert high[:3] == (math.inf,) * 3
    assert 0.4 < low.cap <= 0.5


def test_only_the_end_is_fitted_where_the_base_has_changed():
    trace = trace_of(PERFECT, [1.0] * 60)
    trace.velocities[35:] = 0.4
    windows = np.arange(60) >= np.array([[0], [45]])
    estimate = fit(trace, windows, Scale(0.02, 0.4), PERFECT)
    assert estimate.changed
    assert estimate.best.cap == pytest.approx(0.4, abs=0.01)
