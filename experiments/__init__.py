"""Commented example experiments, which `cgem-uq init` offers as templates."""
