"""Rigid transforms in three dimensions, which a camera's optical frame needs, and planar poses."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from imsg_ros.support.errors import InputError

try:
    from tf_transformations import quaternion_from_euler, quaternion_matrix
except (ImportError, AttributeError):  # With NumPy 2, an old transforms3d breaks its import.
    from transforms3d.euler import euler2quat
    from transforms3d.quaternions import quat2mat

    def quaternion_matrix(quaternion: Any) -> Any:
        x, y, z, w = quaternion
        return quat2mat((w, x, y, z))

    def quaternion_from_euler(*angles: float) -> Any:
        return np.roll(euler2quat(*angles), -1)


def xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def yaw_quaternion(yaw: float) -> tuple[float, float, float, float]:
    """The x, y, z and w of a turn about the vertical."""
    x, y, z, w = map(float, quaternion_from_euler(0.0, 0.0, yaw))
    return x, y, z, w


@dataclass(frozen=True, eq=False)
class Transform:
    """The pose of a child frame in its parent: it takes the child's points to the parent's."""

    rotation: np.ndarray  # (3, 3)
    translation: np.ndarray  # (3,)

    @staticmethod
    def of(translation: Any, quaternion: Any) -> "Transform":
        """From x, y, z and x, y, z, w. The quaternion need not have unit length."""
        length = math.hypot(*quaternion)
        if not all(map(math.isfinite, (*translation, length))):
            raise InputError("a pose is not finite")
        if length < 1e-6:
            raise InputError("a pose's quaternion is all zero; with no rotation, w is 1")
        rotation = quaternion_matrix([part / length for part in quaternion])[:3, :3]
        return Transform(rotation, np.array(translation, np.float64))

    @staticmethod
    def from_pose(pose: Any) -> "Transform":
        return Transform.of(xyz(pose.position), xyzw(pose.orientation))

    @staticmethod
    def from_transform(transform: Any) -> "Transform":
        return Transform.of(xyz(transform.translation), xyzw(transform.rotation))

    @staticmethod
    def from_planar(x: float, y: float, yaw: float) -> "Transform":
        return Transform.of((x, y, 0.0), yaw_quaternion(yaw))

    def __matmul__(self, inner: "Transform") -> "Transform":
        return Transform(
            self.rotation @ inner.rotation, self.rotation @ inner.translation + self.translation
        )

    def inverse(self) -> "Transform":
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    def planar(self) -> tuple[float, float, float]:
        """The x, y and yaw, seen from above."""
        x, y, _ = self.translation
        return float(x), float(y), math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    def to_ground(self, points: np.ndarray) -> np.ndarray:
        """The child's (n, 2) or (n, 3) points as (n, 2) in the parent's frame, seen from above."""
        # Between level frames a height plays no part, so one that is NaN loses nobody.
        axes = points.shape[1] if np.abs(self.rotation[:2, 2]).max() > 1e-9 else 2
        with np.errstate(invalid="ignore", over="ignore"):
            return points[:, :axes] @ self.rotation[:2, :axes].T + self.translation[:2]


IDENTITY = Transform(np.eye(3), np.zeros(3))
