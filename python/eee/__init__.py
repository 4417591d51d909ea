from .counting.api import count_from_covariance, count_from_eigenvalues, count_sources
__version__ = "1.0.0"
