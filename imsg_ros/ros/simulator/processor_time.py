"""The processor time that another node of the same launch has used."""

import math
from pathlib import PurePath

import psutil


def processor_seconds(executable: str, launch: int) -> float:
    """Of all its threads. NaN unless exactly one child of the process `launch` runs it.

    A composed node shares its process, so it has no time of its own.
    """
    times = []
    for process in psutil.Process(launch).children():
        try:
            # A script comes second, after its interpreter.
            if executable in (PurePath(word).name for word in process.cmdline()[:2]):
                times.append(process.cpu_times())
        except psutil.Error:  # It has just ended.
            continue
    return float(times[0].user + times[0].system) if len(times) == 1 else math.nan
