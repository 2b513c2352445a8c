"""Fitting models to observations."""
