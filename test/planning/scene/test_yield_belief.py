import numpy as np

from imsg_ros.planning.scene.person_tracker import PersonTracker
from imsg_ros.planning.scene.yield_belief import SHARE_PRIOR, SHARES, Beliefs


def beliefs_after(sidestep, offset=0.2):
    """One person walks at a robot that drives along the x axis; another stays far away."""
    tracks, beliefs = PersonTracker(0.1, 10), Beliefs()
    for time in np.arange(27) / 10:
        people = np.array([(6 - time, offset + sidestep * max(time - 1.2, 0) ** 2), (time, 9.0)])
        robot = np.array([time, 0.0])
        tracks.update(time, ["near", "far"], people, robot)
        believed = beliefs.update(time, tracks.crowd(time), robot, np.array([1.0, 0.0]), 0.55)
    return believed


def test_stepping_aside_earns_trust_and_walking_on_loses_it():
    prior = SHARES @ SHARE_PRIOR
    near, far = beliefs_after(0.2)
    assert near > far > prior + 0.05
    near, far = beliefs_after(0.0)
    assert near < prior - 0.05
    assert near < far < prior


def test_somebody_never_in_the_way_gives_no_evidence():
    np.testing.assert_allclose(beliefs_after(0.2, offset=2.0), SHARES @ SHARE_PRIOR)
