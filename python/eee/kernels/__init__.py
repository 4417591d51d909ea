"""The loops that pass over every sample."""
