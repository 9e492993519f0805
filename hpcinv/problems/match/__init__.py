"""History matching: the prior, the data and the objective that joins them through flow."""
