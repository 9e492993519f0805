"""Wells: flow through perforations, controls, the weight of the fluid column, economic limits."""
