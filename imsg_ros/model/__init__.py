"""The CVAE, the cost, forecasts and model files."""
