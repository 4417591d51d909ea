"""From samples to a covariance that can be trusted."""
