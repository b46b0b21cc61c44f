"""Recorded tracks: readers, resampling and windows."""
