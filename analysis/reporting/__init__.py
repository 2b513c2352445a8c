"""Figures, sentences and the HTML report of one store."""
