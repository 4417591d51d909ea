"""Monte Carlo studies, and plots."""
