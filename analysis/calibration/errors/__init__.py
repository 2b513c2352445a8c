"""The errors of observations: their stated size, their scale and their correlation."""

from .likelihood import Likelihood

__all__ = ["Likelihood"]
