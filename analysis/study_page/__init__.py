"""The report of one store, put together from the sections that suit it."""
