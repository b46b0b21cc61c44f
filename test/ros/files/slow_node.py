"""planner_node, whose model never finishes compiling."""

import logging
import sys
import threading
from types import SimpleNamespace

from imsg_ros.ros.process import planner_node


def load(*_, **__):
    logging.getLogger("imsg_ros.support.trace_cache").info("compiling")
    threading.Event().wait()


sys.modules["imsg_ros.planner.planner"] = SimpleNamespace(Planner=SimpleNamespace(load=load))
raise SystemExit(planner_node())
