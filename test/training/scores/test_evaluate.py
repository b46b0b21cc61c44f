import os
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.data.readers import read_recordings
from imsg_ros.data.recording import Recording, Track
from imsg_ros.model.model import Model
from imsg_ros.support.errors import InputError
from imsg_ros.training.scores import evaluate as scoring
from imsg_ros.training.scores.evaluate import evaluate

TIMES = np.arange(40) * 0.1


@pytest.fixture(scope="module")
def model():
    return Model.load("pedestrians")


def alone(positions, times=TIMES):
    return [Recording("alone", (Track("a", times, positions),))]


def test_constant_velocity_misses_a_stop_by_the_distance_walked(model):
    result = evaluate(model, alone(np.outer(TIMES.clip(max=0.9), [1.0, 0.0])))
    assert result["windows"] == 1
    assert result["constant_velocity"]["mean_ade_m"] == pytest.approx(1.55, abs=1e-4)
    assert result["constant_velocity"]["mean_fde_m"] == pytest.approx(3.0, abs=1e-4)
    assert result["game"]["mean_fde_m"] == result["cvae"]["mean_fde_m"]


def test_tracks_that_are_equal_until_now_get_equal_forecasts(model, monkeypatch):
    forecasts, strategies = [], scoring.strategies

    def recorded(*arguments, **options):
        forecasts.append(strategies(*arguments, **options))
        return forecasts[-1]

    monkeypatch.setattr(scoring, "strategies", recorded)
    times = np.arange(13) * 0.35
    for swerve in (1.0, -1.0):
        evaluate(model, alone(np.c_[times, swerve * (times - times[3]).clip(0)], times))
    assert len(forecasts) == 4
    np.testing.assert_array_equal(forecasts[1].samples, forecasts[3].samples)


def test_a_robot_is_seen_but_not_scored(model):
    person = Track("a", TIMES, np.outer(TIMES, [1.0, 0.0]))
    robot = Track("robot", TIMES, np.c_[3.5 - TIMES / 2, 0.1 + 0 * TIMES], is_robot=True)
    result = evaluate(model, [Recording("meeting", (person, robot))])
    assert result["windows"] == 1
    assert result["cvae"]["mean_fde_m"] > result["own_track"]["mean_fde_m"]


def test_tracks_that_are_too_short_are_explained(model):
    with pytest.raises(InputError, match=r"3\.9 s"):
        evaluate(model, alone(np.zeros((39, 2)), TIMES[:39]))


@pytest.mark.skipif("IMSG_DATA" not in os.environ, reason="IMSG_DATA names the public recordings")
def test_pedestrians_beats_constant_velocity_on_a_recording_it_never_saw(model):
    recordings = read_recordings([Path(os.environ["IMSG_DATA"]) / "eth_ucy" / "crowds_zara02.txt"])
    result = evaluate(model, recordings, noise=0.03, every=20)
    game, line = result["game"], result["constant_velocity"]
    assert game["mean_ade_m"] < line["mean_ade_m"]
    assert game["best_of_20_fde_m"] < line["best_of_20_fde_m"]
    assert game["draw_collisions"] < result["cvae"]["draw_collisions"]
    assert game["mean_error_by_row_m"][13] < result["kalman_filter"]["mean_error_by_row_m"][13]
    assert 0.85 < game["coverage_90"] < 0.97
