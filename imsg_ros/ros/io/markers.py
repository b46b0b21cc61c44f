"""What RViz shows of a plan."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from imsg_ros.planning.plan import Plan, Players, RobotState
from imsg_ros.planning.settings import Settings
from imsg_ros.ros.io.conversions import to_pose

SAMPLE_LINES = 100  # among all people; building a message is slow in Python
SAMPLE_POINTS = 6
ROBOT = (0.0, 0.45, 0.7)
GOAL = (0.8, 0.47, 0.65)
GIVES_WAY = np.array([0.0, 0.62, 0.45])
IGNORES = np.array([0.84, 0.37, 0.0])
INK = (0.2, 0.2, 0.2)


def plan_markers(
    header: Header,
    plan: Plan,
    robot: RobotState,
    goal: np.ndarray | None,
    settings: Settings,
) -> MarkerArray:
    """The whole picture; it replaces the last one."""
    drawn = [
        _disc("robot", robot[:2], settings.robot_radius, 0.3, ROBOT, 0.5),
        _text("status", robot[:2], 1.0, plan.status.value),
    ]
    if goal is not None and np.isfinite(goal).all():
        drawn.append(_disc("goal", goal, settings.goal_tolerance, 0.02, GOAL))
    if len(plan.trajectory):
        ahead = np.vstack([robot[:2], plan.trajectory]) - robot[:2]
        drawn.append(_line("plan", robot[:2], ahead, 0.08, ROBOT))
    if plan.players is not None:
        drawn.extend(_players(plan.players, settings.person_radius))
    for number, marker in enumerate(drawn):
        marker.header, marker.id = header, number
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
    kept = np.linspace(0, players.samples.shape[2] - 1, SAMPLE_POINTS).round().astype(int)
    # Most of the likeliest, and a few of the rest, to show what the game has ruled out.
    ranks = np.unique(np.geomspace(1, players.samples.shape[1], lines).round().astype(int)) - 1
    arrays = (players.histories, players.samples, players.weights, players.gives_way)
    for history, samples, weights, belief in zip(*map(np.asarray, arrays), strict=True):
        colour = belief * GIVES_WAY + (1 - belief) * IGNORES
        position = players.origin + history[-1]
        yield _disc("people", position, radius, 0.3, colour, 0.5)
        yield _text("gives_way", position, 1.0, f"{belief:.0%}")
        yield _line("histories", players.origin, history, 0.05, INK)
        for sample in np.argsort(-weights)[ranks]:
            points = np.vstack([history[-1], samples[sample, kept]])
            opacity = weights[sample] / weights.max()
            yield _line("samples", players.origin, points, 0.02, colour, opacity)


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


def _text(name: str, position: Iterable[float], height: float, text: str) -> Marker:
    marker = _marker(name, Marker.TEXT_VIEW_FACING, position, (0.0, 0.0, 0.0))
    marker.pose.position.z, marker.scale.z, marker.text = height, 0.3, text
    return marker
