"""Nodes and message conversions: the only folder that imports ROS."""
