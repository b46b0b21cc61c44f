"""From ROS messages, or their likes in a bag, to points in a fixed frame. No ROS is imported."""
