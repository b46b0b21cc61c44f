from types import SimpleNamespace

from imsg_ros.interface.settings import Settings
from imsg_ros.ros.harness.lockstep import TOPICS, Lockstep, topics_for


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


def test_without_a_tracker_a_step_waits_for_the_scan_that_ends_at_it():
    answers = []
    topics = topics_for(Settings(people_source="scan"), require_scan=False)
    lockstep = Lockstep(lambda *_: None, lambda _: answers.append(lockstep.time), topics)
    for topic in ("odom", "goal_pose"):
        lockstep.receive(topic, stamped(5), "")
    assert answers == []
    lockstep.receive("scan", SimpleNamespace(**vars(stamped(4)), scan_time=1.0), "")
    assert answers == [5]
