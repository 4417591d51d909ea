"""Counting a stream that arrives in pieces."""
