"""Communicators, work distribution, random streams and collective errors."""
