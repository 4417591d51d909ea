"""Noticing channels that are whole samples late."""

from .batch import Batch


def flag_out_of_sync(batch: Batch) -> None:
    """Flag the counted windows in which a delay makes one source look like several."""
