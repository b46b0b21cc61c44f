from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.groups import in_company
from imsg_ros.perception.person_tracker import PersonTracker
from imsg_ros.perception.yield_belief import (
    ENCOUNTER_SECONDS,
    LATE_SHARE,
    Expectation,
    YieldBelief,
)


def watch(belief, sidesteps, attentiveness=0.5, start=0.0, aside=0.0, away=2.9):
    """People walk at a robot that stands, from all sides, and drift aside at these speeds.

    One who gives way would drift at 0.1 m/s. The last person is never in the robot's way.
    """
    tracker, robot = PersonTracker(0.1, 10), np.zeros(2)
    tracker._next_track_id = round(100 * start)
    drifts, everybody = np.append(sidesteps, 0), np.arange(len(sidesteps) + 1)
    axes = np.exp(2j * np.pi * everybody / len(everybody))
    lanes = np.where(everybody < len(sidesteps), aside, 5.0)
    for time in np.arange(25) / 10:
        places = axes * (time - away + 1j * (lanes + time * drifts))
        tracker.update(start + time, list(everybody), pairs(places), robot)
        crowd = tracker.crowd(start + time)._replace(radii=np.full(len(axes), 0.25))
        ego = SimpleNamespace(time=start + time, position=robot, velocity=np.zeros(2))
        settings = Settings(attentiveness=attentiveness)
        beliefs = belief.update(ego, crowd, crowd.slow & False, settings, Tuning(evidence=6.0))
        order = np.argsort(crowd.ids)
        ahead = [places + axes * ENCOUNTER_SECONDS * (1 + 1j * drift) for drift in (0.1, 0.0)]
        conduct = [np.hstack([pairs(at), pairs(axes), np.full((len(at), 2), 0.05)]) for at in ahead]
        belief.expect(Expectation(order, np.array(conduct)), ego, crowd, settings)
    return beliefs[order]


def pairs(numbers):
    return np.column_stack([numbers.real, numbers.imag])


def test_stepping_aside_earns_trust_and_walking_on_loses_it():
    near, far = watch(YieldBelief(), [0.1])
    assert near > far > 0.6
    near, far = watch(YieldBelief(), [0.0])
    assert near < far < 0.4


def test_people_in_one_crowd_are_told_apart():
    beliefs = watch(YieldBelief(), [0.1, 0.0, 0.1, 0.0])
    assert beliefs[[0, 2]].min() > 0.9 > 0.1 > beliefs[[1, 3]].max()


@pytest.mark.parametrize("attentiveness", [0, 0.2, 0.5, 0.9, 1])
def test_walking_past_the_robot_leaves_the_belief_at_the_setting(attentiveness):
    beliefs = watch(YieldBelief(), [0.0], aside=1.0, attentiveness=attentiveness)
    assert beliefs == pytest.approx(attentiveness, abs=0.02)


def test_a_crowd_mends_a_wrong_setting():
    assert watch(YieldBelief(), [0.0] * 4, attentiveness=1)[-1] < 0.2


def test_those_who_have_left_still_speak_for_the_place():
    belief = YieldBelief()
    watch(belief, [0.1] * 8)
    assert watch(belief, [], start=3600.0)[0] > 0.85


@pytest.mark.parametrize(
    ("ahead", "aside", "speed", "is_trusted"),
    [(0, 0.8, 1.0, True), (0, 1.6, 1.0, False), (0, 0.8, 1.6, False), (-0.8, 0, 1.0, False)],
)
def test_only_keeping_pace_close_beside_the_robot_earns_trust(ahead, aside, speed, is_trusted):
    straight = np.outer(np.arange(-9, 1), (0.1, 0))
    belief, tracker = YieldBelief(), PersonTracker(0.1, 10)
    for time in np.arange(20) / 10:
        ego = SimpleNamespace(time=time, position=np.array([time, 0]), history=straight)
        ego.velocity = np.array([1.0, 0.0])
        places = np.array([(1 + ahead + speed * (time - 1), aside), (0, 9)])
        tracker.update(time, ["a", "b"], places, ego.position)
        crowd = tracker.crowd(time)._replace(radii=np.full(2, 0.25))
        found, stranger = belief.update(
            ego, crowd, in_company(crowd, ego, 0.3), Settings(), Tuning()
        )
    assert found > 0.9 if is_trusted else found == pytest.approx(0.5, abs=0.02)
    assert stranger == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("distance", "robot_speed", "seconds"), [(0.7, 0, 10), (0.7, 1, 0), (2, 0, 0)]
)
def test_somebody_who_stands_loses_trust_only_while_they_let_the_robot_wait(
    distance, robot_speed, seconds
):
    belief, tracker, tuning = YieldBelief(), PersonTracker(0.1, 10), Tuning()
    for time in np.arange(110) / 10:
        ego = SimpleNamespace(time=time, position=np.zeros(2), velocity=np.array([robot_speed, 0]))
        tracker.update(time, ["a", "b"], np.array([(distance, 0), (0, 9)]), ego.position)
        crowd = tracker.crowd(time)._replace(radii=np.full(2, 0.25))
        found, stranger = belief.update(ego, crowd, np.zeros(2, bool), Settings(), tuning)
    assert np.log(found / (1 - found)) == pytest.approx(-tuning.refusal * seconds, abs=0.05)
    assert stranger == pytest.approx(0.5, abs=0.02)


def test_somebody_who_walks_on_afar_may_still_look_up_late():
    (afar, _), (near, _) = (watch(YieldBelief(), [0.0], away=away) for away in (3.7, 2.9))
    assert afar > LATE_SHARE / (1 + LATE_SHARE) > 0.1 > near
    assert afar < 0.45
