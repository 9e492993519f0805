"""Ensemble methods: the analysis step, and the loop that ES-MDA and the EnKF share."""
