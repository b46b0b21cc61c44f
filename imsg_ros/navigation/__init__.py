"""From messages to commands: all of the node's judgement, with no ROS and no real clock."""
