import numpy as np
import pytest

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.strategies import Strategies
from imsg_ros.interface.plan import Plan, Players, Status
from imsg_ros.interface.settings import Settings

UTM = np.array([500_000.0, 4_000_000.0])
ROBOT = (*UTM, 0.0, 1.0)
PEOPLE = {"far": UTM + np.array([9, 9]), "near": UTM + np.array([2, 1])}


def plan(samples=200):
    """Sample k walks k cm up. The game puts half the weight on sample 7, and all on candidate 5."""
    ends = np.arange(samples)[:, None, None] * (0, 0.01)
    paths = (2, 1) + np.linspace(0, 1, 13)[1:, None] * ends
    weights = np.full(samples, 0.5 / samples) + 0.5 * (np.arange(samples) == 7)
    histories = np.tile((2.0, 1.0), (1, 8, 1))
    players = Players(("its own name",), UTM, histories, paths[None], weights[None], np.ones(1))
    return Plan(
        1.0, 0.0, Status.DRIVING, players=players, costs={"progress": 2.0},
        candidates=UTM + np.arange(300)[:, None, None] * np.full((30, 2), 0.01),
        candidate_weights=1.0 * (np.arange(300) == 5),
    )  # fmt: skip


def test_thinning_keeps_the_heaviest_their_weights_and_the_means_of_all():
    game = Strategies.of(plan(), UTM)
    assert game.samples.shape == (1, 24, 6, 2) and game.candidates.shape == (48, 6, 2)
    heaviest = game.sample_weights[0].argmax()
    assert game.sample_weights[0, heaviest] == pytest.approx(100.5)
    assert game.samples[0, heaviest, [0, -1]].ravel() == pytest.approx([2, 1, 2, 1.07])
    assert game.means[0, :, -1, 1] == pytest.approx([1.995, (1.995 + 1.07) / 2])
    assert game.candidates[game.candidate_weights.argmax()] == pytest.approx(0.05)


def test_games_of_any_size_are_recorded_under_the_peoples_own_names():
    recorder = Recorder("ours", "scene", 0, Settings(), strategies=True)
    for step, answer in enumerate([plan(16), Plan(0, 0, Status.STALE_INPUT), plan(), None]):
        recorder.add(step / 10, ROBOT, PEOPLE, (*UTM, 1.0), answer)
    trial = recorder.trial()
    assert trial.players.tolist() == [[1], [-1], [1], [-1]]
    assert np.isfinite(trial.sample_weights).sum(axis=(1, 2)).tolist() == [16, 0, 24, 0]
    np.testing.assert_equal(trial.gives_way[:, 1], [1, np.nan, 1, np.nan])
    np.testing.assert_equal(trial.costs[:, 0], [2, np.nan, 2, np.nan])


@pytest.mark.parametrize(("asked", "answer"), [(False, plan()), (True, Plan(1, 0, Status.DRIVING))])
def test_no_game_is_kept_unasked_or_of_a_method_that_has_none(asked, answer):
    recorder = Recorder("ours", "scene", 0, Settings(), strategies=asked)
    recorder.add(0.0, ROBOT, PEOPLE, UTM, answer)
    assert not recorder.trial().has_strategies


@pytest.mark.parametrize("answer", [plan(), Plan(0, 0, Status.ARRIVED)])
def test_a_game_crosses_to_another_process_as_text(answer):
    sent = Strategies.of(answer, UTM)
    time, heard = Strategies.from_text(sent.to_text(1.5))
    assert time == 1.5 and heard.costs == sent.costs
    for ours, theirs in zip(sent[:-1], heard[:-1], strict=True):
        np.testing.assert_allclose(theirs, ours, atol=1e-3)
    recorder = Recorder("node", "scene", 0, Settings())
    recorder.add(0.0, ROBOT, PEOPLE, UTM, Plan(1, 0, Status.DRIVING), strategies=heard)
    assert recorder.trial().has_strategies == (answer.players is not None)
