"""The places and people of the training crowds."""

import math
from collections.abc import Callable

import numpy as np

from imsg_ros.simulation.crowds.crowd import Gait, Random, Scene
from imsg_ros.simulation.crowds.layouts import on_circle
from imsg_ros.simulation.walls import NO_WALLS, distance_to_segments

DENSITIES = (0.03, 0.7)  # people a square metre
MOST_PEOPLE = 90
Route = Callable[[Random], np.ndarray]


def draw_scene(random: Random) -> tuple[Scene, np.ndarray]:
    """A scene about the origin, and half the length and width of its busy part."""
    # Sparse crowds are drawn more often, since each holds fewer people to learn from.
    density = random.uniform(*np.sqrt(DENSITIES)) ** 2
    layout = random.choice(["square", "two-way", "one-way", "crossing"], p=[0.5, 0.25, 0.15, 0.1])
    walls = NO_WALLS
    if layout == "square":
        radius = random.uniform(4.5, 8.0)
        route, area = _across(radius, random.uniform(0.3, 1.2)), math.pi * radius**2
        extent = np.full(2, 0.6 * radius)
    else:
        length, side = random.uniform(6, 9), random.uniform(1.5, 3.5)
        route, area = _along(length, side - 0.4, layout), 4 * length * side
        extent = np.array([length - 2, side - 0.5])
        if layout != "crossing" and random.random() < 0.5:
            walls = np.array([[(-length - 2, y), (length + 2, y)] for y in (-side, side)])
    people = min(max(round(density * area), 2), MOST_PEOPLE)
    share_standing = random.choice([0, random.uniform(0, 0.3), 0.9], p=[0.55, 0.33, 0.12])
    standing = _standing(int(share_standing * people), extent, random)
    # Between walls, those who walk abreast would be sent through them.
    in_company = 0.0 if len(walls) else max(random.uniform(-0.5, 0.6), 0)
    parties: list[int] = []
    while sum(parties) < people - len(standing):
        parties.append(int(random.choice([2, 2, 3])) if random.random() < in_company else 1)
    attentive = random.choice([0, random.random(), 1], p=[0.15, 0.5, 0.35])
    aside = round(attentive * len(standing))
    if not len(walls):
        route = _with_turns(route, max(random.uniform(-0.4, 0.5), 0))
    scene = Scene(
        _past(route, standing[aside:]),
        tuple(parties),
        attentive,
        walls,
        standing,
        aside,
        draw_gait=_gaits(random),
        robot_margin=random.uniform(0, 0.15),
    )
    return scene, extent


def _across(radius: float, spread: float) -> Route:
    def route(random: Random) -> np.ndarray:
        turns = np.array([0.0, math.pi + random.uniform(-spread, spread)])
        return on_circle(random.uniform(0, math.tau) + turns, radius)

    return route


def _along(length: float, side: float, layout: str) -> Route:
    def route(random: Random) -> np.ndarray:
        way = -1 if layout == "two-way" and random.random() < 0.5 else 1
        ends = np.column_stack([(-way * length, way * length), random.uniform(-side, side, 2)])
        return ends[:, ::-1] if layout == "crossing" and random.random() < 0.5 else ends

    return route


def _with_turns(straight: Route, share: float) -> Route:
    def route(random: Random) -> np.ndarray:
        start, end = ends = straight(random)
        if random.random() >= share:
            return ends
        corner = start + random.uniform(0.25, 0.75) * (end - start) + random.normal(0, 2.0, 2)
        return np.array([start, corner, end])

    return route


def _past(any_route: Route, rooted: np.ndarray) -> Route:
    """Prefer routes that miss those who will not move: no walker here finds a way round a group."""

    def route(random: Random) -> np.ndarray:
        for _ in range(3):
            drawn = any_route(random)
            if distance_to_segments(rooted[:, None], drawn[:-1], drawn[1:]).min() > 0.5:
                break
        return drawn

    return route if len(rooted) else any_route


def _standing(people: int, extent: np.ndarray, random: Random) -> np.ndarray:
    """Up to so many places, alone and in rings."""
    places, spacing = np.empty((0, 2)), random.uniform(0.75, 1.1)
    sizes = [1] if random.random() < 0.4 else [1, 1, 2, 3, 4]
    for _ in range(5 * people):
        size = min(random.choice(sizes), people - len(places))
        if not size:
            break
        radius = 0.0 if size == 1 else spacing / 2 / math.sin(math.pi / size)
        ring = on_circle(random.uniform(0, math.tau) + np.arange(size) * math.tau / size, radius)
        ring += random.uniform(-1, 1, 2) * np.maximum(extent - radius, 0)
        if np.linalg.norm(ring[:, None] - places, axis=-1).min(initial=spacing) >= spacing:
            places = np.vstack([places, ring])
    return places


def _gaits(crowd: Random) -> Callable[[Random], Gait]:
    """Each crowd has its own means, and its people differ about them by its own amount."""
    speed, radius = crowd.uniform(0.85, 1.55), crowd.uniform(0.22, 0.38)
    horizon, variety = math.exp(crowd.uniform(0, math.log(4))), crowd.random()

    def gait(random: Random) -> Gait:
        faster, wider, farther = random.uniform(-1, 1, 3).tolist()
        return Gait(
            speed * (1 + (0.15 + 0.3 * variety) * faster),
            radius * (1 + 0.15 * variety * wider),
            horizon * math.exp(0.5 * variety * farther),
        )

    return gait
