"""Directions of the counted sources."""
