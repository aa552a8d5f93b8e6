"""A module per estimator: an input model in, indices with their intervals out."""
