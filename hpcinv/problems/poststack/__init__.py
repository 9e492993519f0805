"""Post-stack seismic and wells: ties, the prior that the logs give, and the march."""
