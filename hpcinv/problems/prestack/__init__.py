"""Prestack inversion of repeated surveys."""
