"""Where each transmitter is, from bearings that were taken in several places.

api            `locate`: recordings and logs to places
locator        `Locator`: rows of bearings or of a survey in, a map out
inputs, rows   feeding it from a log or a survey; what it needs of each row
live           a map each second, made on a thread of its own
results        `Location` and `TransmitterMap`
route          the GPS's fixes, interpolated to any moment, and the line that they draw
channels       the bearings of each radio channel, kept in bounded memory
observations   one channel's bearings as arrays, each with its weight
likelihood     how well a place explains them
search         the posterior of one transmitter's place, on a grid that refines itself
mixture        how many transmitters share the channel, and whose each bearing is
placing        from a posterior to a place with its radius, or to a bearing alone
shading        the picture of the likelihood
shapes         ellipses and lines of bearing, in latitude and longitude
words          a place in words, and the advice where to go next
map_files      GeoJSON and KML

Points of the map are complex, north + j east in metres, so that an angle is a bearing.
"""
