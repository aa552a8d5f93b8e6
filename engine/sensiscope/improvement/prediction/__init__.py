"""Predictions with intervals. ``standalone`` computes them, from what ``arrays`` and ``nearness`` describe."""
