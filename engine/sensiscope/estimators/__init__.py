"""A module per method: a sample goes in, and a frozen result comes out."""
