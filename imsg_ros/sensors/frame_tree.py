"""A tree of frames and their recent transforms, for where tf2 is not at hand."""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.support.errors import InputError

MEMORY = 10.0  # s of transforms kept, as in tf2
TOLERANCE = 0.5  # s that the nearest transform may be from a stamp outside those known
_ROUNDING = 1e-6  # s
_STAMP = itemgetter(0)


class NoTransformError(InputError):
    """Two frames are not connected at a stamp."""


@dataclass
class _Link:
    parent: str
    static: bool
    samples: list[tuple[float, Transform]] = field(default_factory=list)

    def at(self, stamp: float, strict: bool) -> Transform | None:
        if self.static or not stamp:
            return self.samples[-1][1]
        after = bisect_right(self.samples, stamp, key=_STAMP)
        around = self.samples[max(after - 1, 0) : after + 1]
        if len(around) == 2 and (strict or around[1][0] - around[0][0] <= 4 * TOLERANCE):
            (start, first), (end, second) = around
            return _between(first, second, (stamp - start) / (end - start))
        when, nearest = min(around, key=lambda sample: abs(sample[0] - stamp))
        return nearest if abs(when - stamp) <= (_ROUNDING if strict else TOLERANCE) else None


def _between(first: Transform, second: Transform, share: float) -> Transform:
    # The rotation nearest the blend of two: what slerp gives, for the small turns between samples.
    left, _, right = np.linalg.svd(first.rotation + share * (second.rotation - first.rotation))
    translation = first.translation + share * (second.translation - first.translation)
    return Transform(left @ right, translation)


class FrameTree:
    """With `strict` it answers as tf2 does: across any gap, but never beyond the known stamps."""

    def __init__(self, strict: bool = False) -> None:
        self._links: dict[str, _Link] = {}
        self._strict = strict

    def clear(self) -> None:
        """Forget all but the static transforms, which are sent only once."""
        self._links = {child: link for child, link in self._links.items() if link.static}

    def add(self, parent: str, child: str, stamp: float | None, pose: Transform) -> None:
        """Record a child's pose in its parent at a stamp, or with None for all time."""
        link = self._links.get(child)
        if link is None or link.parent != parent or link.static or stamp is None:
            link = self._links[child] = _Link(parent, stamp is None)
        stamp = stamp or 0.0
        if link.samples and stamp < link.samples[-1][0] - MEMORY:  # The clock has jumped back.
            link.samples.clear()
        insort(link.samples, (stamp, pose), key=_STAMP)
        del link.samples[: bisect_left(link.samples, stamp - MEMORY, key=_STAMP)]

    def frames(self) -> list[str]:
        """Those that have a parent."""
        return list(self._links)

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        frames = [frame]
        while frames[-1] in self._links and self._links[frames[-1]].parent not in frames:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def lookup(self, target: str, source: str, stamp: float) -> Transform:
        """The pose of `source` in `target` at a stamp, or with zero the latest."""
        sources, targets = self.ancestry(source), self.ancestry(target)
        problem = f"no transform from '{source}' to '{target}'"
        shared = next((frame for frame in sources if frame in targets), None)
        if shared is None:
            raise NoTransformError(problem)

        def in_shared(frames: list[str]) -> Transform:
            pose = IDENTITY
            for frame in frames[: frames.index(shared)]:
                step = self._links[frame].at(stamp, self._strict)
                if step is None:
                    raise NoTransformError(f"{problem} at the message's stamp")
                pose = step @ pose
            return pose

        return in_shared(targets).inverse() @ in_shared(sources)
