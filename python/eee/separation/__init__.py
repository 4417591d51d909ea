"""Each transmitter's own samples, with the others nulled.

blind       the rotation that makes whitened signals independent
"""
