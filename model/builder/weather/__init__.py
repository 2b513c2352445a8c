"""A case's wind and sunlight, from weather files, from a model's output, or from nothing."""

from .options import WeatherOptions
from .reader import complete_weather, read_weather, recognises

__all__ = ["WeatherOptions", "complete_weather", "read_weather", "recognises"]
