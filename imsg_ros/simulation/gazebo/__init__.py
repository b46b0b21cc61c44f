"""The lobby for Gazebo: its description, and the people's rules. Nothing here needs Gazebo."""
