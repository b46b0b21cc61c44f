"""Stage 2: from scans and detections to people and obstacles, with memory and coverage."""
