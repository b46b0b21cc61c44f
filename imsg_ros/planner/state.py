"""All that the planner keeps between steps, sorted by how long it lasts.

After a fault the robot goes on from where it had got to, and after a cancellation it joins the same
path as it would a new one. A clock that jumps back spares the messages that have come since. A jump
of the odometry spares the newest scans, and the goal, which is then refused.
"""

import numpy as np

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.settings import Settings
from imsg_ros.model.settings import ModelSettings
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.world_model import WorldModel
from imsg_ros.perception.yield_belief import YieldBelief
from imsg_ros.planner.gate import Gate, GoalGuard
from imsg_ros.planner.inputs import Detections
from imsg_ros.planning.stage import Planning
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import Ego, predict_ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.trail import Trail
from imsg_ros.routing.arrival import Arrival
from imsg_ros.routing.route_choice import RouteChooser


class Place:
    """What is known of the surroundings and of the robot in them. It lasts until a reset."""

    def __init__(self, model: ModelSettings) -> None:
        self.gate = Gate()
        self.base = BaseMonitor()
        self.trail = Trail(model.dt, model.history)
        self.world = WorldModel(model.dt, model.history)
        self.yielding = YieldBelief()
        self.arrival = Arrival()  # It outlasts its trip, so the same goal again moves nothing.

    def track(self, stamp: float, seen: Detections) -> None:
        """Take in a message of the tracker."""
        self.world.tracker.update(stamp, seen.ids, seen.positions, self.trail.position, seen.radii)

    def forget_people(self) -> None:
        self.gate.forget_people()
        self.world.forget_people()

    def sense(
        self, given: CheckedInputs, commands: CommandHistory, plan: np.ndarray, settings: Settings
    ) -> tuple[Ego, Surroundings]:
        """The first two stages. `plan` is the last one's trajectory."""
        ego = predict_ego(given, self.base, self.trail, commands, settings)
        return ego, self.world.perceive(given, self.trail, plan, settings)


class Trip:
    """The goal, the progress along a path, and the detours from it."""

    def __init__(self) -> None:
        self.guard = GoalGuard()
        self.routes = RouteChooser()


class Motion:
    """The commands in flight and the last plan. They last until the robot is stopped."""

    def __init__(self) -> None:
        self.commands = CommandHistory()
        self.planning = Planning()


class State:
    """A lifetime ends by being replaced, so nothing in it can be left over."""

    def __init__(self, model: ModelSettings) -> None:
        self._model = model
        self.place, self.trip, self.motion = Place(model), Trip(), Motion()

    def end_motion(self) -> None:
        self.motion = Motion()
        self.place.base.halt()

    def end_trip(self) -> None:
        self.trip = Trip()
        self.end_motion()

    def rewind(self, keep_people: bool) -> None:
        """A clock or the odometry has jumped. Only the last pose and the sensors' news stay."""
        old, new = self.place, Place(self._model)
        new.gate, new.trail, new.world = old.gate, old.trail, old.world
        new.trail.forget_earlier()
        if not keep_people:
            new.forget_people()
        self.place, self.trip, self.motion = new, Trip(), Motion()
