"""Figures and report.html, made from a run's folder alone."""
