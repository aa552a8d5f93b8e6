"""Users' models: declaring them, finding them, and running them."""
