# What the planner needs of Nav2. nav2.launch.py lays this over Nav2's parameter file.
# If you start Nav2 yourself, copy these lines into that file.

bt_navigator:
  ros__parameters:
    default_nav_to_pose_bt_xml: $(find-pkg-share imsg_ros)/config/nav2_tree.xml
    default_nav_through_poses_bt_xml: $(find-pkg-share imsg_ros)/config/nav2_through_poses_tree.xml
    default_server_timeout: 1000  # ms; Python needs more than the usual 20 to read a long path
    default_cancel_timeout: 1000  # ms
    wait_for_service_timeout: 30000  # ms; Nav2 gives up its start if the action is not there

velocity_smoother:
  ros__parameters:
    velocity_timeout: 0.35  # s that it repeats the last command of a planner that was killed
