"""A whole grid from EFDC's linkage file for WASP, with its dxdy.inp and lxly.inp."""

from .reader import read, recognises

__all__ = ["read", "recognises"]
