"""Step 2. Fits of the response. ``stack`` weighs them; each of the others is one kind, or what kinds share."""
