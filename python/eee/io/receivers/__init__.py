"""Live receivers."""
