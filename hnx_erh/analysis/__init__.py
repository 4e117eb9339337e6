"""Data against a model: comparison, validation, communities, thresholds and sweeps."""
