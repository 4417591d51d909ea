"""Emitters across the band, and their transmissions over time."""
