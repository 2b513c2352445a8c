"""Comparing models, stores and scenarios. Modules named *_section turn numbers into a page."""
