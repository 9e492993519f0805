"""Covariances, variograms, kriging and random fields."""
