"""A match problem as the ensemble methods see it: members, stages and where things are."""
