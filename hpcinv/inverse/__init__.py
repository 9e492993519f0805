"""Optimisers, samplers and ensemble updates. No physics."""
