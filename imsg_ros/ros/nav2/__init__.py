"""The planner in the place of Nav2's controller server. Only two modules here need ROS."""
