from types import SimpleNamespace

from imsg_ros.ros.harness.lockstep import TOPICS, Lockstep


def stamped(second):
    return SimpleNamespace(header=SimpleNamespace(stamp=SimpleNamespace(sec=second, nanosec=0)))


def test_a_step_is_planned_once_when_it_is_whole_and_answered_whenever_it_is_repeated():
    received, answers = [], []
    lockstep = Lockstep(
        lambda topic, *_: received.append((topic, lockstep.time)),
        lambda is_new: answers.append((lockstep.time, is_new)),
    )
    # The first step's people are lost, so it is repeated; then once too often, and in part.
    arrivals = [("odom", 0), ("goal_pose", 0), ("odom", 0), ("people", 0), ("goal_pose", 0)]
    arrivals += [("odom", 0), ("people", 0), ("people", 0), *((topic, 1) for topic in TOPICS)]
    for topic, second in arrivals:
        lockstep.receive(topic, stamped(second), "")
    assert answers == [(0, True), (0, False), (1, True)]
    assert sorted(received) == sorted((topic, time) for topic in TOPICS for time in (0, 1))
