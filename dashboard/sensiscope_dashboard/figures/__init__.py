"""A result goes in and a Plotly figure comes out, as a plain dict. Nothing here computes or knows of Dash."""
