"""The fully implicit black-oil simulator and its discrete adjoint."""
