"""Physics, prior and data joined into something that hpcinv.inverse can solve."""
