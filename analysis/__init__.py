"""From a store to sensitivity indices."""

from .demo import demo
from .sobol import analyze

__all__ = ["analyze", "demo"]
