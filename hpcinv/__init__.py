"""Reservoir characterisation from seismic surveys, well logs and production history."""
