"""Trials, baselines, metrics and reports."""
