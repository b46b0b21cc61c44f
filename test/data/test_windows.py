import numpy as np
import pytest

from imsg_ros.data import windows as module
from imsg_ros.data.recording import Recording, Track
from imsg_ros.data.windows import cut_windows
from imsg_ros.support.errors import InputError


def walker(times, velocity=(1.0, 0.5), start=(0.0, 0.0), goal=None):
    times = np.asarray(times, float)
    return Track("a", times, start + np.outer(times - times[0], velocity), goal)


def cut(*tracks):
    return cut_windows([Recording("one", tracks)], 0.1, 10, 30)


@pytest.mark.parametrize("period", [0.04, 1 / 29.97, 0.1, 0.4])
def test_a_straight_walk_is_resampled_exactly_at_any_rate(period):
    windows = cut(walker(1.7e9 + np.arange(0, 8, period), start=(5e5, 6e6)))
    expected = (windows.times[:, None] + np.arange(-9, 31) * 0.1)[..., None] * [1.0, 0.5]
    assert windows.seen.all(axis=1).sum() >= 9
    np.testing.assert_allclose(windows.paths[windows.seen], expected[windows.seen], atol=1e-4)


def test_counts_and_masks():
    windows = cut(walker(np.arange(50) * 0.1, goal=np.array([9.0, 9.0])))
    assert len(windows.paths) == 50
    assert windows.seen.all(axis=1).sum() == 11
    assert windows.seen[0].tolist() == [False] * 9 + [True] * 31
    assert windows.seen[-1].tolist() == [True] * 10 + [False] * 30
    assert (windows.goals == 9).all()


def test_slow_rows_make_windows_only_at_those_rows():
    np.testing.assert_allclose(cut(walker(np.arange(5) * 0.4)).times, np.arange(5) * 0.4)


@pytest.mark.parametrize("seed", range(20))
def test_nothing_after_now_reaches_a_past(seed):
    """Every past, and who is present, stays the same when later rows are deleted."""
    random = np.random.default_rng(seed)
    tracks = []
    for _ in range(3):
        times = random.uniform(0.01, random.choice([0.1, 0.6]), 80).cumsum()
        tracks.append(Track("a", times, random.normal(size=(80, 2))))
    now = random.uniform(1.0, 3.0)
    whole = cut(*tracks)
    whole = whole.take(whole.times + min(track.times[0] for track in tracks) <= now)
    so_far = cut(
        *(Track("a", t.times[t.times <= now], t.positions[t.times <= now]) for t in tracks)
    )
    np.testing.assert_array_equal(whole.scenes, so_far.scenes)
    np.testing.assert_array_equal(whole.seen[:, :10], so_far.seen[:, :10])
    np.testing.assert_array_equal(whole.paths[:, :10], so_far.paths[:, :10])


def test_people_come_and_go_and_recordings_stay_apart():
    first = Recording("first", (walker([0.0, 0.1, 0.2]), walker([0.2, 0.3])))
    windows = cut_windows([first, Recording("second", (walker([0.2]),))], 0.1, 10, 30)
    assert [len(scene) for scene in windows.by_scene()] == [1, 1, 2, 1, 1]
    assert windows.recordings.tolist() == [0, 0, 0, 0, 0, 1]


def test_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_WINDOW_ROWS", 1000)
    with pytest.raises(InputError, match="--dt"):
        cut(walker(np.arange(50) * 0.1))
