"""From what matters to what to change: the cheapest change, the next runs, and predictions."""
