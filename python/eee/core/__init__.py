"""What every other folder builds on.

chunk, continuity   a piece of a stream, and where a stream is broken
estimate            the result of a count, and its flags
geometry            antenna arrays and their steering vectors
array_text          an array as people type it
array_table         an array as a table of positions
vendor_settings     an array as the KrakenSDR software saves it
plane               latitude and longitude to metres on a flat map, and back
hermitian           eigendecompositions of stacks of covariances
limits, numeric     argument checks; array helpers
pacing, process     real time; settings of the whole process
cores               spreading work over the cores
text, dates         small text files, and replacing a file safely; clock time
"""
