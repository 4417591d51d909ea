"""From windows to estimates.

api                 the public calls
inputs, settings    checks of the samples, and of the options
method              a method as data, and the table of the built-in ones
pipeline            the one path that every count takes
focus               the step that focuses a window's tiles; `plain` finds those that need none
decision            putting eigenvalues to the estimator
doubts              when a count is flagged `doubtful`
results             the Estimate of a counted batch
band_filter         cutting out a band of interest
steps               the count after each step, for `explain`; `tile_findings` reads its tiles
sub_bands           a count for each of several equal bands
"""
