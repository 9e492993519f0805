"""File formats, and the only place that knows units other than SI."""
