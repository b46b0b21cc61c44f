# The parameters of robot.launch.py: copy this file, and pass the copy as imsg_params_file.
# `ros2 run imsg_ros planner_node --help` lists every parameter with its range.

/**:
  ros__parameters:
    # Your robot. Measure these, as docs/base.md says; for a first drive, halve max_speed.
    robot_radius: 0.3  # m, of a disc around the odometry's child frame that covers the robot
    footprint: ""  # or an outline in its place: "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"
    max_speed: 1.0  # m/s
    max_acceleration: 1.5  # m/s^2; what the base really achieves when it brakes
    max_turn_rate: 2.0  # rad/s
    max_turn_acceleration: 3.2  # rad/s^2
    max_lateral_speed: 0.0  # m/s; 0 is a differential drive
    max_reverse_speed: 0.0  # m/s; above 0 it may back out of a tight place
    command_delay: 0.1  # s from a command to its first effect
    cmd_vel_type: auto  # or Twist, or TwistStamped
    odom_timeout: 0.3  # s of silence before it stops
    scan_timeout: 0.35  # s; more than one period of the laser
    require_scan: false  # true if the robot has a laser: it then stops until that is heard

    # Its behaviour.
    caution: 1.0  # higher keeps more distance and takes longer
    attentiveness: 0.9  # the share who give way; 0.5 or less among phones, trolleys or children
    passing_side: right  # or left, or none
    person_radius: 0.25  # m
    goal_tolerance: 0.3  # m
    occupied_goal_tolerance: 0.0  # m; about 1.2 delivers to somebody who stands on the goal
    goal_heading: true  # end facing as the goal does
    yaw_tolerance: 0.25  # rad

    # Your tracker, if you have one.
    people_source: tracker  # or scan, to find people in the laser with no tracker; or both
    people_type: auto  # or a type such as PoseArray
    person_classes: person, people, pedestrian, human  # add the class's number if it has no name
    people_timeout: 0.35  # s of silence before it stops
    silent_when_empty: false  # true if it sends nothing while it sees nobody
    # people_fov: 1.9  # rad, if it does not see all round
    people_min_range: 0.0  # m; it sees nobody nearer

    model: pedestrians  # a bundled model's name, or a file from `imsg train`
    device: auto  # or cpu, or gpu
