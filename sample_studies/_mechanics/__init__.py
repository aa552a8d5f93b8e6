"""Mechanics that the sample studies share."""
