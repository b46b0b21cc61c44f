"""A goal from before a jump of the odometry is refused, and nothing else is."""

import pytest

from imsg_ros import Status

BEFORE, ZERO, GOAL = (4, 0, 0, 1), (0, 0, 0, 0), (6, 0)


@pytest.mark.parametrize(
    ("before", "after", "silence"),
    [
        (BEFORE, ZERO, 0.1),
        (BEFORE, ZERO, 8.0),
        ((1, 0, 0, 1), (0.1, 0, 0, 1), 0.1),
        (BEFORE, (0, 0, 0, -40), 0.1),
        (BEFORE, (4, 1.5, 0, 1), 0.1),
        (BEFORE, (4.1, 0, 1.5, 1), 0.1),
    ],
)
def test_it_stops_for_good_and_says_why(planner, before, after, silence):
    planner.step(0.0, before, {}, GOAL)
    planner.stand(0.05)
    for time in silence, silence + 0.1, silence + 60:
        plan = planner.step(time, after, {}, GOAL)
        assert (plan.linear, plan.angular, plan.status) == (0, 0, Status.BAD_INPUT)
        assert "odometry jumped" in plan.reason


@pytest.mark.parametrize(
    ("time", "after"),
    [
        (10.1, (4.1, 0.4, 0.3, 1)),  # a localiser's correction
        (16.0, (9, 4, 2, 0)),  # a gap in a recording
        (11.0, (5, 0, 0, 1)),  # a slow loop
        (0.0, ZERO),  # the next episode
    ],
)
def test_what_a_base_or_a_simulator_may_do_is_no_jump(planner, time, after):
    planner.step(10.0, BEFORE, {}, GOAL)
    assert planner.step(time, after, {}, GOAL).status is Status.DRIVING


def test_odometry_that_comes_once_a_second_is_no_jump(planner):
    for step in range(12):
        assert planner.step(step / 10, (1 + step // 10, 0, 0, 1), {}, GOAL).status is Status.DRIVING


@pytest.mark.parametrize("remedy", ["new goal", "no goal", "renew_goal", "reset", "jump back"])
def test_it_drives_again_and_has_forgotten_the_old_frame(planner, remedy):
    planner.configure(obstacle_fov=1.0)
    planner.step(0.0, (4, 0, 3, 0), {1: (1, 0)}, GOAL, [(0.5, y / 20) for y in range(-9, 10)])
    assert planner.step(0.1, (0, 0, 2, 0), {}, GOAL, []).status is Status.BAD_INPUT
    if remedy == "no goal":
        planner.step(0.2, (0, 0, 2, 0), {}, None, [])
    elif remedy in ("renew_goal", "reset"):
        getattr(planner, remedy)()
    robot = (4, 0, 3, 0) if remedy == "jump back" else (0, 0, 2, 0)
    plan = planner.step(0.3, robot, {}, (2, 0) if remedy == "new goal" else GOAL, [])
    assert plan.status is Status.DRIVING
    assert plan.costs["obstacles"] == 0 and not plan.players.ids
