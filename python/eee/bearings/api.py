"""The public calls for bearings."""

from .music import Bearings, find_bearings, measure_phases

__all__ = ["Bearings", "find_bearings", "measure_phases"]
