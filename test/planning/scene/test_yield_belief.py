import numpy as np
import pytest

from imsg_ros.planning.scene.person_tracker import PersonTracker
from imsg_ros.planning.scene.yield_belief import ENCOUNTER_SECONDS, YieldBelief


def watch(belief, sidesteps, expected=0.2, attentiveness=0.5, start=0.0):
    """People drift aside at these speeds, where one who gives way would at `expected`.

    The last person is never in the robot's way: both types of forecast agree.
    """
    tracker, lanes = PersonTracker(0.1, 10), 3.0 * np.arange(len(sidesteps) + 1)
    tracker._next_track_id = round(100 * start)
    for time in np.arange(20) / 10:
        places = np.column_stack(
            [np.full(len(lanes), time), lanes + time * np.append(sidesteps, 0)]
        )
        tracker.update(start + time, list(lanes), places, np.zeros(2))
        crowd = tracker.crowd(start + time)
        beliefs = belief.update(start + time, crowd, attentiveness, 1.0)
        ahead = crowd.histories[:, -1] + (ENCOUNTER_SECONDS, 0)
        ignoring = np.column_stack([ahead, np.tile((1, 0, 0.06, 0.06), (len(ahead), 1))])
        giving_way = ignoring.copy()
        giving_way[:-1, 1] += expected * ENCOUNTER_SECONDS
        belief.expect(start + time, crowd.track_ids, np.stack([giving_way, ignoring]))
    return beliefs


def test_stepping_aside_earns_trust_and_walking_on_loses_it():
    near, far = watch(YieldBelief(), [0.2])
    assert near > far > 0.6
    near, far = watch(YieldBelief(), [0.0])
    assert near < far < 0.4


def test_people_in_one_crowd_are_told_apart():
    beliefs = watch(YieldBelief(), [0.2, 0.0, 0.2, 0.0])
    assert beliefs[[0, 2]].min() > 0.9 > 0.1 > beliefs[[1, 3]].max()


@pytest.mark.parametrize("attentiveness", [0, 0.2, 0.5, 0.9, 1])
def test_without_evidence_the_belief_is_the_setting(attentiveness):
    beliefs = watch(YieldBelief(), [0.2], expected=0.0, attentiveness=attentiveness)
    assert beliefs == pytest.approx(attentiveness, abs=0.02)


def test_a_crowd_mends_a_wrong_setting():
    assert watch(YieldBelief(), [0.0] * 4, attentiveness=1)[-1] < 0.2


def test_those_who_have_left_still_speak_for_the_place():
    belief = YieldBelief()
    watch(belief, [0.2] * 8)
    assert watch(belief, [], start=3600.0)[0] > 0.85
