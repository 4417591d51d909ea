"""Recordings and receivers, each as a plain iterator of chunks."""
