"""Sobol' indices from a table of runs. The package reads in this order, and its imports keep to it:

1. ``input_model``: the distribution of the inputs, declared or inferred, with their dependence.
2. ``surrogates``: fits of the response, stacked by how they predict runs that they did not see.
3. ``decomposition``: the surrogate's variance, split between the inputs.
4. ``error_budget``: the correction by the residuals, and the named terms of each interval.
5. ``design_checks``: whether the runs go where the indices assume.
6. ``verdict``: the grade, its reasons and the next step.

``estimators`` has a module for each way to the indices. By one of them, ``methods`` takes a sample to a ``result``.
"""
