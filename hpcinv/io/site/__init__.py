"""The files of a post-stack case: survey, horizons, wells and wavelet."""
