"""Gaussian processes that stand in for the model, and the indices that follow from them."""
