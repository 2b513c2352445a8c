"""Where members run. Every executor hands out the same tasks, and its workers write the store."""
