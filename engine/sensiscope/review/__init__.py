"""What a design review asks of a whole study. It is put together from results, and needs no job of its own."""
