"""Each transmitter's own samples, with the others nulled.

api             `separate`
  rows            a row for each source of a whole recording
outputs         a fixed number of outputs that sources take in turn, for the block and `extract`
stream          conditions and counts a tenth of a second at a time, after the
  downconverter   has cut out the band, and
  bursts          has taken out what is too brief to count so
segment         cuts that into windows in which the signatures stay put, and joins their outputs
  combiners       each window's weights, started by a
  blind           rotation, which the survey uses too, and refined under a model of each output's
  envelope        and spectrum
  tracking        which output of each window is which source

A signature is a source's complex gain on each antenna, and a combiner is a weighted sum of them.
"""
