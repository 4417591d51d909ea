"""Each transmitter's own samples, with the others nulled.

A signature is a source's complex gain on each antenna, and a combiner is a weighted sum of the
antennas. Time is cut into cells of about 1.7 ms, and 64 cells make a segment. Sources are counted
once a segment. A window is a run of its cells in which the signatures stay put, and it gets one
combiner for each source.

api             `separate`, for a whole recording
rows            its answer: a row of samples for each source
outputs         a fixed number of outputs that sources take in turn, for the block and `extract`
stream          cuts a stream into segments, and cleans and counts each
downconverter   cuts out one band, and puts it back
bursts          separates what is too brief to show in a segment's count
segment         cuts a segment into windows, and joins their outputs again
combiners       each window's combiners, by maximum likelihood
blind           the rotation that they start from, which the survey uses too
envelope        the model of an output's envelope, under which they are refined
tracking        which output of each window belongs to which source
"""
