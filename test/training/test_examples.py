import numpy as np
import pytest

from imsg_ros.data.recording import Recording, Track
from imsg_ros.data.windows import cut_windows
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.examples import Examples, find_neighbours, split, usable
from imsg_ros.training.train import add_noise


def walk(seconds):
    times = np.arange(0, seconds, 0.1)
    return Recording("walk", (Track("a", times, np.outer(times, [1.0, 0.0])),))


def split_of(recordings):
    windows = cut_windows(recordings, 0.1, 10, 30)
    return [windows.take(part) for part in split(windows, ModelSettings())]


@pytest.mark.parametrize(("trials", "held"), [(2, 1), (10, 1), (50, 5)])
def test_trials_are_held_out_whole(trials, held):
    learning, held_out = (set(part.recordings) for part in split_of([walk(8)] * trials))
    assert (len(learning), len(held_out)) == (trials - held, held)
    assert not learning & held_out


@pytest.mark.parametrize("seconds", [20, 200])
def test_one_recording_gives_up_its_end_and_shares_no_row(seconds):
    learning, held_out = split_of([walk(seconds)])
    assert learning.paths[..., 0].max() < held_out.paths[..., 0].min()
    assert len(learning.paths) > 3 * len(held_out.paths)


def test_noise_has_the_size_asked_for():
    (noisy,) = add_noise([walk(200)], 0.05, seed=0)
    assert noisy.tracks[0].positions[:, 1].std() == pytest.approx(0.05, rel=0.1)


def standing(places, robot):
    times = np.arange(3) * 0.5
    tracks = [
        Track("a", times, np.full((3, 2), [place, 0.0]), is_robot=place == robot)
        for place in places
    ]
    return cut_windows([Recording("standing", tuple(tracks))], 0.5, 2, 2)


def test_a_robot_is_a_neighbour_of_those_who_heed_it_and_never_a_target():
    settings, windows = ModelSettings(0.5, 2, 2), standing(range(12), robot=11)
    first_scene = usable(windows, settings)[:12]
    assert first_scene.tolist() == [True] * 11 + [False]
    found = find_neighbours(Examples(windows, np.arange(36) == 1), settings)
    assert found[0].tolist() == [1, 2, 3, 4, 5, 6, 7, 8, 11]
    assert found[1, -1] == found[11, -1] == -1


def test_nobody_is_their_own_neighbour_or_one_from_another_moment():
    windows = standing([0, 1], robot=None)
    found = find_neighbours(Examples(windows, np.zeros(6, bool)), ModelSettings(0.5, 2, 2))
    assert found[:, 0].tolist() == [1, 0, 3, 2, 5, 4]
    assert (found[:, 1:] == -1).all()
