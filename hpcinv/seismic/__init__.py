"""Wavelets, ties, seismic operators and time-lapse processing."""
