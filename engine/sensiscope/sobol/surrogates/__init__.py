"""Cheap models of a response. Each is a sum of products of functions of one input, so its means are exact."""
