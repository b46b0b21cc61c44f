"""The most input that one step accepts. Past these the robot stops and says why."""

MAX_PEOPLE = 1000
MAX_POINTS = 200_000  # of obstacles, and of a path
MAX_SENSORS = 16  # lasers and depth cameras
MAX_DELAY = 1.0  # s by which a sensor's stamp may differ from the time of the step that reads it
FASTEST, FASTEST_TURN = 3.0, 10.0  # m/s and rad/s; no setting allows more, so no base does more
MAX_RADIUS = 2.0  # m; a larger reported size counts as this
MAX_COORDINATE = 1e8  # m; more than any place on Earth in any frame
