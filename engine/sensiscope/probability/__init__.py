"""Distributions of single columns, and dependence between columns."""
