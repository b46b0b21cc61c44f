"""What RViz shows of a plan."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from imsg_ros.interface.footprint import parse_footprint
from imsg_ros.interface.plan import Plan, Players, RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.ros.io.conversions import to_pose

SAMPLE_LINES = 100  # among all people; building a message is slow in Python
CANDIDATE_LINES = 20
SAMPLE_POINTS = 6
LETTERS = 0.26  # m high
LIFETIME = Duration(nanosec=500_000_000)  # or RViz would show a dead node's last picture for ever
ROBOT = (0.0, 0.45, 0.7)
GOAL = (0.8, 0.47, 0.65)
GIVES_WAY = np.array([0.0, 0.62, 0.45])
IGNORES = np.array([0.84, 0.37, 0.0])
SHIELD = (0.84, 0.12, 0.24)
INK = (0.2, 0.2, 0.2)


def plan_markers(
    header: Header,
    plan: Plan,
    robot: RobotState,
    goal: np.ndarray | None,
    settings: Settings,
    status: str = "",
    people: Iterable[Sequence[float]] = (),
) -> MarkerArray:
    """The whole picture; it replaces the last one. `status` is shown in place of the plan's."""
    drawn = [
        _body(robot, settings, ROBOT, 0.5),
        _arrow("heading", robot[:2], robot.yaw, settings.body.circumscribed, ROBOT),
        _label("status", robot[:2], settings.body.circumscribed, status or plan.status.value),
    ]
    if goal is not None and np.isfinite(goal).all():
        drawn.append(_disc("goal", goal[:2], settings.goal_tolerance, 0.02, GOAL))
        if len(goal) > 2:
            drawn.append(_arrow("goal_heading", goal[:2], goal[2], 0.6, GOAL))
    if len(plan.trajectory):
        ahead = np.vstack([robot[:2], plan.trajectory]) - robot[:2]
        drawn.append(_line("plan", robot[:2], ahead, 0.08, ROBOT))
    if plan.braking_for is not None:
        offset = np.subtract(plan.braking_for, robot[:2])
        drawn.append(_line("shield", robot[:2], np.stack([0 * offset, offset]), 0.08, SHIELD))
        drawn.append(_label("shield", plan.braking_for, -settings.person_radius, "shield"))
    drawn += [_disc("seen", place, settings.person_radius, 0.05, INK, 0.5) for place in people]
    drawn.extend(_candidates(plan, robot))
    if plan.players is not None:
        drawn.extend(_players(plan.players, settings.person_radius))
    return _picture(header, drawn)


def truth_markers(
    header: Header, robot: RobotState, settings: Settings, people: Iterable[Sequence[float]]
) -> MarkerArray:
    """Where a simulator's robot and people really are."""
    drawn = [_disc("people", place, settings.person_radius, 0.02, INK, 0.2) for place in people]
    return _picture(header, [_body(robot, settings, INK, 0.2), *drawn])


def _picture(header: Header, drawn: Sequence[Marker]) -> MarkerArray:
    for number, marker in enumerate(drawn):
        marker.header, marker.id, marker.lifetime = header, number, LIFETIME
        marker.frame_locked = True  # or RViz hides it unless the map's transform is as new
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *drawn])


def people_markers(
    header: Header, people: Mapping[Hashable, Sequence[float]], radius: float
) -> MarkerArray:
    """People as a tracker would publish them. Their ids are whole numbers."""
    drawn = [_disc("people", position, radius, 0.1, INK, 0.3) for position in people.values()]
    for person, marker in zip(people, drawn, strict=True):
        marker.header, marker.id = header, person
    return MarkerArray(markers=drawn)


def _players(players: Players, radius: float) -> Iterator[Marker]:
    lines = max(SAMPLE_LINES // max(len(players.ids), 1), 1)
    arrays = (players.histories, players.samples, players.weights, players.gives_way)
    for history, samples, weights, belief in zip(*map(np.asarray, arrays), strict=True):
        colour = belief * GIVES_WAY + (1 - belief) * IGNORES
        position = players.origin + history[-1]
        yield _disc("people", position, radius, 0.3, colour, 0.5)
        yield _label("gives_way", position, radius, f"{belief:.0%}")
        yield _line("histories", players.origin, history, 0.05, INK)
        for points, opacity in _strategy(history[-1], samples, weights, lines):
            yield _line("samples", players.origin, points, 0.02, colour, opacity)


def _candidates(plan: Plan, robot: RobotState) -> Iterator[Marker]:
    ahead = np.asarray(plan.candidates) - robot[:2]
    for points, opacity in _strategy(np.zeros(2), ahead, plan.candidate_weights, CANDIDATE_LINES):
        yield _line("candidates", robot[:2], points, 0.02, ROBOT, opacity)


def _strategy(
    start: np.ndarray, samples: np.ndarray, weights: np.ndarray, lines: int
) -> Iterator[tuple[np.ndarray, float]]:
    """Some of a mixed strategy's samples, each with its weight as a share of the largest."""
    if not samples.size or not weights.max() > 0:
        return
    kept = np.linspace(0, samples.shape[1] - 1, SAMPLE_POINTS).round().astype(int)
    # Most of the likeliest, and a few of the rest, to show what the game has ruled out.
    ranks = np.unique(np.geomspace(1, len(samples), lines).round().astype(int)) - 1
    for sample in np.argsort(-weights)[ranks]:
        yield np.vstack([start, samples[sample, kept]]), weights[sample] / weights.max()


def _body(robot: RobotState, settings: Settings, colour: Iterable[float], opacity: float) -> Marker:
    corners = parse_footprint(settings.footprint)
    if not len(corners):
        return _disc("robot", robot[:2], settings.robot_radius, 0.3, colour, opacity)
    marker = _line("robot", robot[:2], np.vstack([corners, corners[0]]), 0.05, colour)
    marker.pose = to_pose(robot[:2], robot.yaw)
    return marker


def _arrow(
    name: str, position: Iterable[float], yaw: float, length: float, colour: Iterable[float]
) -> Marker:
    marker = _marker(name, Marker.ARROW, position, colour)
    marker.pose = to_pose(position, yaw)
    marker.scale = Vector3(x=length, y=0.05, z=0.05)
    return marker


def _marker(
    name: str, kind: int, position: Iterable[float], colour: Iterable[float], opacity: float = 1.0
) -> Marker:
    red, green, blue = map(float, colour)
    color = ColorRGBA(r=red, g=green, b=blue, a=float(opacity))
    return Marker(ns=name, type=kind, pose=to_pose(position), color=color)


def _disc(
    name: str,
    position: Iterable[float],
    radius: float,
    height: float,
    colour: Iterable[float],
    opacity: float = 1.0,
) -> Marker:
    marker = _marker(name, Marker.CYLINDER, position, colour, opacity)
    marker.pose.position.z = height / 2
    marker.scale = Vector3(x=2 * radius, y=2 * radius, z=height)
    return marker


def _line(
    name: str,
    origin: Iterable[float],
    points: np.ndarray,
    width: float,
    colour: Iterable[float],
    opacity: float = 1.0,
) -> Marker:
    marker = _marker(name, Marker.LINE_STRIP, origin, colour, opacity)
    marker.scale.x = width
    marker.points = [Point(x=x, y=y) for x, y in points.tolist()]
    return marker


def _label(name: str, position: Iterable[float], radius: float, text: str) -> Marker:
    """Seen from above, it is just over a disc of this radius, or under it if that is negative."""
    marker = _marker(name, Marker.TEXT_VIEW_FACING, position, (0.0, 0.0, 0.0))
    marker.pose.position.y += radius + math.copysign(0.6 * LETTERS, radius)
    marker.pose.position.z, marker.scale.z, marker.text = 1.0, LETTERS, text
    return marker
