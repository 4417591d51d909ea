"""The emitters across a band, and their transmissions over time.

api, stream     `find_emitters` and `Survey`
results         `Emitter`, `Transmission`, and the `Report` for displays
blocks          cuts a stream into blocks of about a tenth of a second
scan            one block's transmitters, by these steps:
  spectrogram     the short-time transform, without impulses and the DC offset
  noise           its level by channel and frequency
  occupancy       when each bin is occupied
  band            each bin's covariance at those times
  probes          where to count, and the robust count there
  parts           each probe's transmitters, by `separation` and without `echoes`
  merging         the parts of one transmitter
  distortion      images and regrowth
  clipping        an overdriven converter's products
  keying          when each is on
tracker, tracks sightings to emitters and transmissions
direction, spurs, waterfall   the array, the receiver's own lines, and the picture

A cell is one bin of one frame, and a tile is one bin of a few frames. A signature is a
transmitter's spatial signature: its complex gain on each of the P working channels. A probe is a
few bins in which sources are counted, a part is one source in one probe, and a sighting is one
transmitter in one block.
"""
