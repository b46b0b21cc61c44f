"""Fitting the CVAE, the inverse game and forecast scores."""
