"""The lasers and depth sensors on `scan`, told apart by their frames and their fans.

Two clouds, or two lasers that look the same way, need a frame each. A laser's blind zone is the
least `range_min` that it has stated, and at most `obstacle_min_range` if that is set.
"""

import math
from typing import Any, NamedTuple

from imsg_ros.interface.limits import MAX_SENSORS
from imsg_ros.interface.plan import Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.odom_frames import Frames
from imsg_ros.navigation.sensor_monitor import Arrival, SensorMonitor, stop_for
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.sensors.messages import TooLargeError, frame_and_stamp, frame_name
from imsg_ros.sensors.scans import Scan, cloud_scan, laser_scan
from imsg_ros.support.errors import InputError

NEVER_HEARD = "no laser has been heard"
SAME_BEARING = 0.5  # rad; a driver's angles vary a little from scan to scan
PERIODS, MOST_STRETCH = 2.5, 1.5  # a slow laser's time-out allows one lost scan, within reason


class _Sensor(NamedTuple):
    name: str
    frame: str
    bearing: float | None  # the middle of a laser's fan in its frame; None for a cloud

    @staticmethod
    def of(message: Any) -> "_Sensor":
        frame = frame_name(message.header.frame_id)
        if hasattr(message, "point_step"):
            return _Sensor(f"cloud in {frame}", frame, None)
        width = message.angle_increment * max(len(message.ranges) - 1, 0)
        middle = message.angle_min + width / 2
        return _Sensor(frame, frame, middle if math.isfinite(middle) and width else math.nan)

    def is_like(self, other: "_Sensor") -> bool:
        if self.frame != other.frame or self.bearing is None or other.bearing is None:
            return (self.frame, self.bearing) == (other.frame, other.bearing)
        # A scan with no width has no bearing, and is like any other in its frame.
        apart = abs(math.remainder(self.bearing - other.bearing, math.tau))
        return math.isnan(apart) or apart <= SAME_BEARING


class ScanInput:
    """Each sensor that has sent something usable is required from then on."""

    def __init__(self) -> None:
        self._monitors: dict[_Sensor, SensorMonitor] = {}
        self._min_ranges: dict[str, float] = {}  # the least that each laser has stated
        self._refused: InputError | None = None  # a message so bad that its sensor is unknown
        self.clear()

    def clear(self) -> None:
        self.latest: dict[str, Scan] = {}
        self._refused_at = -math.inf
        for monitor in self._monitors.values():
            monitor.clear()

    @property
    def started(self) -> bool:
        return bool(self._monitors) or self._refused is not None

    @property
    def heard_at(self) -> float:
        """When the sensor that has been silent for longest was last heard."""
        return min((monitor.heard_at for monitor in self._monitors.values()), default=-math.inf)

    @property
    def only_frame(self) -> str:
        frames = {sensor.frame for sensor in self._monitors}
        return frames.pop() if len(frames) == 1 else ""

    def put(self, message: Any, now: float) -> None:
        new = _Sensor.of(message)
        if not new.frame:
            self.refuse(InputError("header.frame_id is empty"), now)
            return
        sensor = next((known for known in self._monitors if known.is_like(new)), None)
        if sensor is None:
            if len(self._monitors) == MAX_SENSORS:
                self.refuse(TooLargeError(f"it carries more than {MAX_SENSORS} sensors"), now)
                return
            if any(known.name == new.name for known in self._monitors):
                new = new._replace(name=f"{new.name} at {math.degrees(new.bearing or 0):.0f}°")
            sensor = new
            self._monitors[sensor] = SensorMonitor("scan")
            self._name_topics()
        self._monitors[sensor].put(Arrival(message, now))

    def _name_topics(self) -> None:
        for each, monitor in self._monitors.items():
            monitor.topic = f"scan ({each.name})" if len(self._monitors) > 1 else "scan"

    def refuse(self, error: InputError, now: float) -> None:
        self._refused, self._refused_at = error, now

    def read(
        self, now: float, frames: Frames, limits: Settings, settings: NodeSettings
    ) -> list[tuple[float, str, Scan]]:
        """The stamp, the name and the newest scan of each sensor that has sent one."""

        def convert(arrival: Arrival) -> tuple[float, Scan]:
            message, locate = arrival.message, arrival.locating(frames.locate)
            frame, stamp = frame_and_stamp(message.header)
            if not hasattr(message, "point_step"):
                return stamp, laser_scan(message, locate)
            return stamp, cloud_scan(
                message,
                locate(frame, stamp),
                frames.body_at(arrival.stamp(stamp)),
                (settings.min_obstacle_height, settings.max_obstacle_height),
                mounted=frames.moves_with_robot(frame),
                fov=limits.obstacle_fov,
                min_range=limits.obstacle_min_range,
            )

        fresh = [
            (stamp, sensor.name, self._with_least_range(sensor, scan, limits.obstacle_min_range))
            for sensor, monitor in self._monitors.items()
            for stamp, scan in monitor.read(now, convert, newest_only=True).usable
        ]
        self.latest |= {name: scan for _, name, scan in fresh}
        return fresh

    def _with_least_range(self, sensor: _Sensor, scan: Scan, most: float) -> Scan:
        """A laser's blind zone does not grow, whatever a later message says."""
        if sensor.bearing is None or not scan.min_range:
            return scan
        least = min(self._min_ranges.get(sensor.name, math.inf), scan.min_range)
        self._min_ranges[sensor.name] = least
        return scan._replace(min_range=min(least, most or math.inf))

    def require(self, now: float, timeout: float, is_required: bool) -> None:
        """Raise `StopError` if a sensor is silent, cannot be used, or is required and missing."""
        if self._refused is not None and (now - self._refused_at <= timeout or not self._monitors):
            raise stop_for("scan", self._refused)
        if is_required and not self._monitors:
            raise StopError(Status.STALE_INPUT, f"scan: {NEVER_HEARD}; check the topic's name")
        if any(monitor.was_usable for monitor in self._monitors.values()):
            self._monitors = {
                k: each for k, each in self._monitors.items() if not each.has_lapsed(now)
            }
            self._name_topics()
        for monitor in self._monitors.values():
            monitor.require(
                now, min(max(timeout, PERIODS * monitor.period), MOST_STRETCH * timeout)
            )

    def ages(self, now: float) -> dict[str, str]:
        ages = {"scan_age_s": f"{now - self.heard_at:.2f}" if self.started else "never"}
        if len(self._monitors) > 1:
            ages |= {f"{each.topic}_age_s": each.age(now) for each in self._monitors.values()}
        return ages
