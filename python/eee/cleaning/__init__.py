"""The steps that make a covariance fit to count from."""
