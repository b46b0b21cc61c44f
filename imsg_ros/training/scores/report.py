"""One page on a new model: its scores, a game before and after training, and its cost."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from tabulate import tabulate

from imsg_ros.data.windows import Windows
from imsg_ros.model.cost import MAX_REACH, costs_against, new_cost
from imsg_ros.model.model import Model, initial_key
from imsg_ros.model.networks.compiling import quick_jit
from imsg_ros.model.scene import equilibrium, scene_of, strategies
from imsg_ros.training.scores.held_out import SAMPLES, Comparison, slots_for

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
SIZE, MARGIN = 420, 45  # of a drawing, in pixels
SPEED = 1.2  # m/s, of the two walkers whose cost is drawn
STYLE = """body{font:16px/1.5 sans-serif;max-width:58em;margin:2em auto;padding:0 1em}
table{border-collapse:collapse;font-size:14px}td,th{padding:.3em .6em;border-bottom:1px solid #ccc}
td{white-space:nowrap}svg{max-width:100%;font-size:14px}polyline{fill:none}"""


def page(
    name: str, scenes: Sequence[Windows], model: Model, start: Model | None, scores: Comparison
) -> str:
    """HTML that needs no other file."""
    first = "the starting model's cost" if start else "an untrained cost"
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{escape(name)}</title><style>{STYLE}</style>
<h1>The model {escape(name)}</h1>
<h2>Forecasts</h2>
{tabulate(scores.rows, scores.header, tablefmt="html", disable_numparse=True)}
<p>{escape(scores.caption)}</p>
<h2>The equilibrium before and after the inverse game</h2>
{_games(scenes, model, start)}
<p>This is the held-out moment at which two straight courses come nearest. Each colour is one
person's samples, drawn darker the more weight they have. Both sides have the same samples; the left
weighs them with {first}. Black lines are what the people really did, from the dots on.</p>
<h2>The learned cost</h2>
{_cost_curves(model)}
<p>Two people walk straight at {SPEED:g} m/s. A cost that is higher by 1 divides a sample's weight
by about 2.7.</p></html>
"""


def _line(points: np.ndarray, colour: str, width: float = 2, opacity: float = 1) -> str:
    listed = " ".join(f"{x:.1f},{SIZE - y:.1f}" for x, y in points)
    style = f'stroke="{colour}" stroke-width="{width:g}" opacity="{opacity:.2f}"'
    return f'<polyline points="{listed}" {style}/>'


def _text(x: float, y: float, text: str, colour: str = "#000") -> str:
    place = f'x="{x:.0f}" y="{SIZE - y:.0f}" text-anchor="middle"'
    return f'<text {place} fill="{colour}">{escape(text)}</text>'


def _drawing(label: str, parts: list[str]) -> str:
    box = f'width="{SIZE}" viewBox="0 0 {SIZE} {SIZE}" role="img" aria-label="{escape(label)}"'
    return f"<svg {box}>{_text(SIZE / 2, SIZE - 18, label)}{''.join(parts)}</svg>"


def _meeting(windows: Windows, now: int) -> tuple[float, np.ndarray]:
    """By how much the straight courses of two people close in, and who is around those two."""
    places = windows.paths[:, now - 1] @ [1, 1j]
    strides = (places - windows.paths[:, 0] @ [1, 1j]) / (now - 1)
    courses = places[:, None] + strides[:, None] * np.arange(windows.seen.shape[1] - now)
    gaps = abs(courses[:, None] - courses)
    closing = np.minimum(gaps[..., 0], MAX_REACH) - 2 * gaps.min(axis=2)
    whole = np.asarray(windows.seen.all(axis=1))
    closing[~(whole & whole[:, None])] = -np.inf
    np.fill_diagonal(closing, -np.inf)
    one, other = np.unravel_index(closing.argmax(), closing.shape)
    around = np.minimum(gaps[one, :, 0], gaps[other, :, 0])
    return closing[one, other], around.argsort()[: len(COLOURS)]


def _games(scenes: Sequence[Windows], model: Model, start: Model | None) -> str:
    settings, now, slots = model.settings, model.settings.history, slots_for(scenes)
    windows = max(scenes, key=lambda each: _meeting(each, now)[0])
    shown = _meeting(windows, now)[1]
    pasts = np.where(windows.seen[:, :now, None], windows.paths[:, :now], np.nan)
    scene = scene_of(settings, pasts, windows.goals, windows.is_robot)
    samples = np.asarray(strategies(settings, model.params, scene, SAMPLES, 0, slots).samples)
    truth = windows.paths[:, now - 1 :] - scene.origin
    points = np.vstack([samples[shown].reshape(-1, 2), truth[shown].reshape(-1, 2)])
    low, high = points.min(axis=0), points.max(axis=0)
    scale = (SIZE - 2 * MARGIN) / max(*(high - low), 1.0)

    def placed(metres: np.ndarray) -> np.ndarray:
        return SIZE / 2 + scale * (metres - (low + high) / 2)

    drawings = []
    for label, params in (("before", _first_cost(model, start)), ("after", model.params)):
        weights = equilibrium(settings, params, scene, samples, slots)
        bar = np.array([[MARGIN, 25], [MARGIN + scale, 25]])
        parts = [_line(bar, "#555"), _text(MARGIN + scale / 2, 8, "1 m")]
        for person, colour in zip(shown, COLOURS, strict=False):
            for path, weight in zip(samples[person], weights[person], strict=True):
                parts.append(_line(placed(path), colour, 1.5, min(0.25 * SAMPLES * weight, 1)))
        for path in placed(truth[shown]):
            dot = f'<circle cx="{path[0, 0]:.1f}" cy="{SIZE - path[0, 1]:.1f}" r="4"/>'
            parts += [_line(path, "#000"), dot]
        drawings.append(_drawing(label, parts))
    return "".join(drawings)


def _first_cost(model: Model, start: Model | None) -> dict[str, Any]:
    if start:
        return start.params
    return {"cost": quick_jit(new_cost, 0)(model.settings, initial_key(0))}


def _cost_curves(model: Model) -> str:
    settings, now = model.settings, model.settings.history
    gaps = np.linspace(0, MAX_REACH, 61)
    along = SPEED * settings.dt * (np.arange(1 - now, settings.horizon + 1) - settings.horizon / 2)
    ours = np.c_[along, 0 * along]
    aside = np.c_[0 * gaps, gaps][:, None]
    theirs = np.concatenate([aside - ours, aside + ours])
    futures, pasts = (ours[None, now:], theirs[:, None, now:]), (ours[:now], theirs[:, :now])
    costs = quick_jit(costs_against, 0)(settings, model.params, *futures, *pasts)
    costs = np.asarray(costs).reshape(2, -1)
    costs = costs - costs.min()  # a constant changes no equilibrium
    top, span = max(costs.max(), 1e-3), SIZE - 2 * MARGIN
    parts = [_line(MARGIN + span * np.array([[0, 1], [0, 0], [1, 0]]), "#555", 1)]
    for index, name in enumerate(("passing head-on", "walking side by side")):
        parts.append(
            _line(MARGIN + span * np.c_[gaps / MAX_REACH, costs[index] / top], COLOURS[index])
        )
        parts.append(_text(SIZE - 120, SIZE - 70 - 20 * index, name, COLOURS[index]))
    for share in np.linspace(0, 1, 4):
        parts.append(_text(MARGIN + span * share, MARGIN - 18, f"{share * MAX_REACH:g}"))
        parts.append(_text(MARGIN / 2, MARGIN + span * share - 5, f"{share * top:.3g}"))
    return _drawing("cost", [*parts, _text(SIZE / 2, 5, "closest distance between centres, m")])
