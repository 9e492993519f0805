"""The petrophysical inverse problem of Bosch et al. (2009)."""
