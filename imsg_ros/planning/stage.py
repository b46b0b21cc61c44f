"""The fourth stage: asks the method for a plan, and remembers it."""

import numpy as np

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.blind_spots import CREEP
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.yield_belief import YieldBelief
from imsg_ros.planning.jit.step_inputs import LastPlan
from imsg_ros.planning.method import Method, Situation
from imsg_ros.planning.patience import Patience
from imsg_ros.planning.stall import StallMonitor
from imsg_ros.planning.way_out import WayOut
from imsg_ros.robot.ego import Ego
from imsg_ros.robot.motion_model import STEPS, TIMES, Twist, world_velocity
from imsg_ros.routing.stage import Route

STALE_SECONDS = 0.5  # after which a plan is no guide
BEHIND = 0.15  # m behind the body that must have been seen, for it to reverse


class Planning:
    """The last plan, and for how long the plans have made no headway."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self.trajectory = NO_POINTS  # the last plan's places, as `Plan.trajectory`
        self._rows = np.zeros((STEPS, 5))  # as `Proposal.rows`, in the inputs' frame
        self._planned_at = -np.inf
        self._stall, self._way_out, self._patience = StallMonitor(), WayOut(), Patience()

    def plan(
        self,
        method: Method,
        ego: Ego,
        around: Surroundings,
        route: Route | Plan,
        yielding: YieldBelief,
        settings: Settings,
    ) -> Plan:
        """The plan with the command that is wanted, and WAITING if the way is taken."""
        if isinstance(route, Plan):  # at the goal
            self._forget()
            return route
        backing = _reverse_speed(ego, around, route, settings)
        route, easing = self._way_out.route(
            ego, around, route, self._stall.is_stuck, backing > 0, settings
        )
        top = min(around.speed_limit, route.speed_limit, easing)
        limits = ego.limits._replace(
            speed=float(min(ego.limits.speed, top)),
            reverse_speed=float(min(backing, easing)),
            lateral_speed=float(min(ego.limits.lateral_speed, top)),
        )
        limited = ego._replace(limits=limits)
        situation = Situation(limited, around.people, route, self._left(ego), self._patience.lost)
        proposal = method.propose(situation)
        self._patience.update(limited, route, proposal.costs)
        if proposal.expectation is not None:
            yielding.expect(proposal.expectation, ego, around.people, settings)
        self._planned_at = ego.time
        self._rows = proposal.rows + np.append(ego.position, (0.0, 0.0, 0.0))
        self.trajectory = ego.position + _from_now(proposal.rows, ego)

        stalled, stands = self._stall.update(limited, route, proposal, settings.goal_tolerance)
        stands &= not settings.is_published
        notes = (route.obstruction or stalled, ego.note, around.note)
        linear, angular, lateral = (0.0, 0.0, 0.0) if stands else proposal.rows[0, 2:].tolist()
        return Plan(
            linear=linear,
            angular=angular,
            lateral=lateral,
            status=Status.WAITING if route.obstruction or stalled else Status.DRIVING,
            reason="; ".join(filter(None, notes)),
            trajectory=self.trajectory.copy(),
            players=proposal.players,
            residual=proposal.residual,
            costs=dict(proposal.costs),
            candidates=(proposal.candidates + ego.position[:, None, None]).T,
            candidate_weights=proposal.candidate_weights,
        )

    def _left(self, ego: Ego) -> LastPlan:
        """What is left of the last plan. Without one, the robot goes straight on."""
        age, start = ego.time - self._planned_at, ego.start
        if age < STALE_SECONDS:
            rows = np.array([np.interp(TIMES + age, TIMES, column) for column in self._rows.T]).T
            rows[:, :2] -= ego.position
            return LastPlan(rows, exists=True)
        ahead = start[:2] + TIMES[:, None] * world_velocity(start.twist, start.yaw)
        commands = np.tile((start.twist.speed, 0.0, 0.0), (STEPS, 1))
        return LastPlan(np.column_stack([ahead, commands]), exists=False)


def _reverse_speed(ego: Ego, around: Surroundings, route: Route, settings: Settings) -> float:
    """It backs only where it cannot turn, and plans on no reversing that the shield would stop."""
    speed = ego.limits.reverse_speed if route.discs.cramped else 0.0
    if speed == 0 or around.coverage is None:
        return speed
    back = world_velocity(Twist(-settings.body.circumscribed - BEHIND), ego.start.yaw)
    lately, ever = around.coverage.covers(ego.time, np.array([ego.position + ego.start[:2] + back]))
    return speed if lately[0] else min(speed, CREEP) if ever[0] else 0.0


def _from_now(rows: np.ndarray, ego: Ego) -> np.ndarray:
    """The plan's places at `TIMES` from now. Its own rows begin after the delay."""
    times = np.concatenate([(0.0, ego.delay), ego.delay + TIMES])
    places = np.concatenate([[(0.0, 0.0), ego.start[:2]], rows[:, :2]])
    return np.array([np.interp(TIMES, times, column) for column in places.T]).T
