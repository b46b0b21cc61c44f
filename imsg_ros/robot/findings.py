"""Which faults a fit has proven or disproven.

What has been found is a `Response` whose other fields are a perfect base's. Its `delay` includes
the lag.
"""

from imsg_ros.robot.fit import Estimate
from imsg_ros.robot.response import PERFECT, Response

LIMITS = ("cap", "rise", "fall", "gain")  # the fields of which less is worse

# A base this near to its settings is not worth a word.
CAP_TOLERANCE = 0.9
ACCELERATION_TOLERANCE = 0.75
GAIN_TOLERANCE = 0.8
DELAY_TOLERANCE = 0.125  # s


def worst_tolerated(limit: float, acceleration: float, delay: float, resolution: float) -> Response:
    return Response(
        cap=min(CAP_TOLERANCE * limit, max(limit - resolution, limit / 2)),
        rise=ACCELERATION_TOLERANCE * acceleration,
        fall=ACCELERATION_TOLERANCE * acceleration,
        gain=GAIN_TOLERANCE,
        dead_band=2 * resolution,
        delay=delay + DELAY_TOLERANCE,
    )


def beyond(found: Response, tolerated: Response) -> Response:
    """Only what is worse than is tolerated."""
    lower = {name: found[k] for k, name in enumerate(LIMITS) if found[k] < tolerated[k]}
    return PERFECT._replace(
        **lower,
        dead_band=found.dead_band * (found.dead_band > tolerated.dead_band),
        delay=found.delay * (found.delay > tolerated.delay),
    )


def revised(found: Response, estimate: Estimate, tolerated: Response, moving: bool) -> Response:
    """Take what rules out the settings, drop what is itself ruled out, and keep the rest.

    Standing still proves no limit. A cap can come at any moment, but any other fault that is not
    there throughout is more likely a push or a brief stop.
    """
    best, low, high, _, changed = estimate
    changes = {}
    for k, name in enumerate(LIMITS):
        if high[k] < tolerated[k] and moving and (name == "cap" or not changed):
            changes[name] = best[k]
        elif low[k] > found[k]:
            changes[name] = PERFECT[k]
    late = low.delay > tolerated.delay and moving and not changed
    if late or high.delay < found.delay - DELAY_TOLERANCE / 2:
        changes["delay"] = best.latency
    if not low.dead_band <= found.dead_band <= high.dead_band:
        # A command that is known to work, or else the next to try.
        if low.dead_band > tolerated.dead_band and (found.dead_band or not changed):
            changes["dead_band"] = min(high.dead_band, 2 * low.dead_band)
        elif found.dead_band > high.dead_band:
            changes["dead_band"] = 0.0
    return beyond(found._replace(**changes), tolerated)


def expected(best: Response, found: Response, tolerated: Response) -> Response:
    """What to predict with: the faults found, and the best fit where it is tolerable."""
    changes = {
        name: found[k] if found[k] < tolerated[k] else max(best[k], tolerated[k])
        for k, name in enumerate(LIMITS)
    }
    changes["dead_band"] = found.dead_band or min(best.dead_band, tolerated.dead_band)
    if found.delay and abs(best.latency - found.delay) > DELAY_TOLERANCE:
        changes |= {"delay": found.delay, "lag": 0.0}
    elif not found.delay and best.latency > tolerated.delay:
        changes |= {"delay": tolerated.delay - DELAY_TOLERANCE, "lag": 0.0}
    return best._replace(**changes)
