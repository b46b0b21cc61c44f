"""`python -m imsg_ros` is `imsg`."""

from imsg_ros.cli.main import main

raise SystemExit(main())
