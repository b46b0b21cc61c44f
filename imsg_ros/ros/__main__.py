"""`python -m imsg_ros.ros NODE` starts a node with this very interpreter."""

import sys

from imsg_ros.ros.process import run

raise SystemExit(run(sys.argv[1]))
