"""The steps of `timelapse` and `prestack`."""
