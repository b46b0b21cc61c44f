"""Scores as tables for a terminal or a page."""

from typing import Any

from imsg_ros.support.console import table

NAMES = {
    "constant_velocity": "constant velocity",
    "kalman_filter": "tuned Kalman filter",
    "own_track": "nominal, neighbours hidden",
    "cvae": "nominal alone",
    "game": "game",
}
ERRORS = {
    "mean": "mean",
    "best_of_20": "best of 20 draws",
    "best_of_20_clustered": "of 20 clusters",
}
SHARES = {
    "mean_collisions": "means collide",
    "draw_collisions": "draws collide",
    "coverage_90": "in 90 % region",
}


def score_rows(named: dict[str, Any], at: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each name's scores. A score that it lacks is left blank."""
    rows = []
    for name, found in named.items():
        errors = [
            f"{found[f'{kind}_ade_m']:.3f} / {found[f'{kind}_fde_m']:.3f}"
            if f"{kind}_ade_m" in found
            else ""
            for kind in ERRORS
        ]
        shares = [f"{100 * found[share]:.1f} %" if share in found else "" for share in SHARES]
        rows.append([name, f"{found['mean_error_by_row_m'][at['row']]:.3f}", *errors, *shares])
    return ["", f"at {at['seconds']:g} s", *ERRORS.values(), *SHARES.values()], rows


def describe(result: dict[str, Any]) -> str:
    """For what `evaluate` returns."""
    named, at = {NAMES[each]: result[each] for each in NAMES if each in result}, result["at"]
    inside = result["cvae"]["spread_coverage_90_by_row"][at["row"]]
    return (
        f"{table(*score_rows(named, at))}\n\n"
        f"Errors are in metres, and pairs are ADE / FDE, over {result['windows']} windows. "
        f"In {100 * result['truth']['collisions']:.1f} % of them the real people collide.\n"
        f"At {at['seconds']:g} s, the 90 % region of the spread that a planner is given holds "
        f"{100 * inside:.1f} %. The filter is tuned for that moment, on these windows."
    )
