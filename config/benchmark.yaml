# The defaults of benchmark.launch.py. Its arguments of the same names override them.

/**/simulator_node:
  ros__parameters:
    scenario: circle  # or rows of the crowds suite, such as lobby
    people_source: tracker  # in a crowd, scan uses the laser alone
    trials: 3
    seed: 0
    noise: 0.0  # m
    real_time: false  # false: the simulator waits for each command
    out: results/benchmark

/**/planner_node:
  ros__parameters:
    method: default  # or published: the paper's method and nothing else
    model: benchmark  # for the default method in the circle; a crowd has pedestrians
    use_sim_time: true
    cmd_vel_type: TwistStamped  # the stamp tells the simulator which step a command answers
    # The body of the paper's agents. In a crowd, the simulator sets that of its robot.
    robot_radius: 0.5
    person_radius: 0.5
    max_speed: 1.0
    max_acceleration: 2.0
    max_turn_rate: 2.0
    max_turn_acceleration: 1000.0
    command_delay: 0.0
    goal_tolerance: 0.5
