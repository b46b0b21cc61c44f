"""What the sensors see, what they have seen, and where they cannot look."""
