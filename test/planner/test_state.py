"""What survives a new goal, a stop, the end of a trip and a reset, and what a copy keeps."""

import copy
from itertools import islice

import jax
import numpy as np
import pytest

from imsg_ros import Settings, Status
from imsg_ros.benchmark.methods import make_method, named_methods, parse_variant
from imsg_ros.benchmark.runner import drive_to_goal
from imsg_ros.data.recording import Recording, Track
from imsg_ros.simulation.circle.world import CircleWorld
from imsg_ros.simulation.crowds.recorded import RecordedWorld, ResampledRecording
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.load_world import LoadWorld
from imsg_ros.simulation.mobile_base import Faults

U_TURN = [(0, 0), (4, 0), (4, 2), (0, 2)]
BOX = [(1.0, y / 20) for y in range(-6, 7)]
ENDINGS = {
    "new goal": lambda planner, time, robot: None,
    "no goal": lambda planner, time, robot: planner.step(time, robot, {}, None),
    "stand": lambda planner, time, robot: planner.stand(time, robot),
    "end_trip": lambda planner, time, robot: planner.end_trip(),
    "reset": lambda planner, time, robot: planner.reset(),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_only_a_new_goal_keeps_the_motion(planner, ending):
    robot = (0, 0, 0, 0)  # a base that is slow to answer
    for time in (0.0, 0.1):
        planner.step(time, robot, {}, (8, 0))
    ENDINGS[ending](planner, 0.2, robot)
    linear = planner.step(0.2, robot, {}, (9, 0)).linear
    assert linear == pytest.approx(0.45 if ending == "new goal" else 0.15, abs=0.02)


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_progress_along_a_path_lasts_until_the_trip_ends(planner, ending):
    lap = [*U_TURN, (0, 0.5)]
    way = [(x, 0) for x in range(5)] + [(4, 1)] + [(x, 2) for x in range(4, -1, -1)] + [(0, 1.2)]
    for step, place in enumerate(way):
        planner.step(step, (*place, 0, 0), {}, lap[-1], path=lap)
    robot = (0, 0.4, 0, 0)  # at the lap's end, and as good as at its start
    ENDINGS[ending](planner, 12.0, robot)
    plan = planner.step(12.1, robot, {}, lap[-1], path=lap)
    begins_again = len(plan.trajectory) > 0 and plan.trajectory[-1, 0] > 1
    assert begins_again == (ending in ("no goal", "end_trip", "reset"))


@pytest.mark.parametrize("ending", ENDINGS)
def test_only_a_reset_forgets_the_place(planner, ending):
    planner.configure(obstacle_fov=1.0)
    planner.step(-0.5, (0, 0, 0, 0), {}, (3, 0), BOX)
    turned_away = (0, 0, 1.2, 0)
    ENDINGS[ending](planner, 0.1, turned_away)
    plan = planner.step(0.2, turned_away, {}, (0.9, 0), [])
    assert (plan.costs["obstacles"] > 0) == (ending != "reset")


def test_a_robot_that_stands_keeps_watching(planner):
    for step in range(4):
        planner.observe_scan(step / 10, BOX if step == 0 else [], (0, 0, step), fov=0.8)
        planner.observe(step / 10, {})
        planner.stand(step / 10, (0, 0, 0, 0))
    plan = planner.step(0.4, (0, 0, 0, 0), None, (0.9, 0))
    assert plan.status in (Status.DRIVING, Status.WAITING)
    assert plan.costs["obstacles"] > 0


def recorded_world():
    times = np.linspace(0, 70, 71)
    lanes = np.linspace(-9, 9, 7)
    walks = [np.column_stack([9 * np.sin(times / 8 + lane), lane + 0 * times]) for lane in lanes]
    tracks = tuple(Track(str(index), times, walk) for index, walk in enumerate(walks))
    return RecordedWorld(ResampledRecording(Recording("lanes", tracks)), np.random.default_rng(0))


def laser_world():
    world = LoadWorld(8, Settings(), scan=True)
    world.base.faults = Faults(speed_cap=0.6)
    return world


WORLDS = {"circle": lambda: CircleWorld(0, 0.05), "recorded": recorded_world, "laser": laser_world}


def drive(world, method, steps):
    """Each step's command and belief, and where everybody then is."""
    rows = []
    for _ in range(steps):
        for plan, _ in islice(drive_to_goal(world, method), 1):
            world.advance(plan.linear, plan.angular, plan.lateral)
            beliefs = plan.players and plan.players.gives_way.tolist()
            rows.append((plan, beliefs, world.robot, world.people))
    return rows


@pytest.mark.parametrize(
    ("scene", "word"),
    [
        *((scene, "ours") for scene in (*WORLDS, "doorway", "standing", "ttc-30-half", "crowdnav")),
        ("poor-tracker", "ours:perfect_tracker=true"),
        ("30-half", "MPC"),
        ("crowdnav", "ORCA"),
    ],
)
def test_a_copy_of_a_world_and_its_method_goes_on_as_the_originals_do(scene, word):
    pytest.importorskip("pyrvo")
    world = WORLDS[scene]() if scene in WORLDS else make_world(scene, 0)
    method = make_method(parse_variant(word, named_methods(None)), world)
    method.reset()
    drive(world, method, 25)
    kept = copy.deepcopy((world, method))
    original = drive(world, method, 25)
    assert len(original) > 10
    assert drive(*kept, 25) == original


def test_a_copy_compiles_nothing_and_has_settings_of_its_own(planner, caplog):
    scene = (0.0, (0, 0, 0, 1), {1: (1.5, 0.2)}, (8, 0))
    usual = planner.step(*scene)
    planner.reset()
    with jax.log_compiles():
        twin = copy.deepcopy(planner)
        twin.configure(caution=10)
        assert twin.step(*scene) != usual
    assert "Compiling" not in caplog.text
    assert planner.settings == Settings()
    assert planner.step(*scene) == usual
