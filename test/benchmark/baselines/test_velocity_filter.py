import numpy as np
import pytest

from imsg_ros.benchmark.baselines.velocity_filter import VelocityFilter


@pytest.mark.parametrize("noise", [0.03, 0.1])
def test_the_filter_finds_a_velocity_through_noise(noise):
    random, tracker, errors = np.random.default_rng(0), VelocityFilter(0.1, memory=0.6), []
    for time in np.arange(200) / 10:
        tracker.update(time, {"a": tuple(random.normal((time, -0.5 * time), noise))})
        errors.append(tracker.forecast(time)[0, 2:4] - (1, -0.5))
    assert np.sqrt(np.mean(np.square(errors[100:]))) < 0.15  # differences: 0.4 and 1.4 m/s


@pytest.mark.parametrize("memory", [0.6, 3.0])
def test_a_hidden_person_walks_on_for_as_long_as_the_memory_lasts(memory):
    tracker = VelocityFilter(0.1, memory)
    for time in np.arange(21) / 10:
        tracker.update(time, {"a": (time, 0.0), "b": (5.0, 5.0)})
    time = 1.9 + memory
    tracker.update(time, {"c": (7.0, 7.0), "b": (5.0, 5.0)})
    expected = [(time, 0, 1, 0), (5, 5, 0, 0), (7, 7, 0, 0)]
    np.testing.assert_allclose(tracker.forecast(time)[:, :4], expected, atol=0.02)
    tracker.update(time + 0.2, {"c": (7.0, 7.0)})
    np.testing.assert_allclose(tracker.forecast(time + 0.2)[:, :4], expected[1:], atol=0.02)
