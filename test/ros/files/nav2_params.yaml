# The parts of a robot's Nav2 parameters that the planner reads.
/**/bt_navigator:
  ros__parameters:
    odom_topic: wheels/odom
    default_server_timeout: 20
controller_server:
  ros__parameters:
    speed_limit_topic: zones/speed
    goal_checker_plugins: [near]
    near: {xy_goal_tolerance: 0.2, yaw_goal_tolerance: 0.15}
planner_server:
  ros__parameters:
    planner_plugins: [Smac]
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.1
      footprint: "[[0.4, 0.2], [0.4, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"
speed_filter_info_server:
  ros__parameters: {type: 1, mask_topic: zones/slow}
keepout_filter_info_server:
  ros__parameters: {type: 0, mask_topic: zones/keepout}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.4, 0.1, 1.5]
    min_velocity: [-0.1, -0.1, -1.2]
    max_accel: [1.0, 1.0, 2.0]
    max_decel: [-0.8, -1.0, -2.5]
collision_monitor:
  ros__parameters: {state_topic: monitor/state}
