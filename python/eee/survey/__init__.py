"""The emitters across a band, and their transmissions over time.

api, stream      `find_emitters` and `Survey`
results          `Emitter`, `Transmission`, and the `Report` for displays
blocks           cuts a stream into blocks of about a tenth of a second
scan             one block's transmitters, from the regions that `tiles` finds, by these steps:
  pieces           the regions, cut at the valleys of their spectra
  likeness         of two pieces' signatures, and of their keying
  joining          the pieces of one transmitter
  products         intermodulation
  patterns         combs, hoppers and sweeps
  collisions       the signatures of those that are never heard alone
tracker, tracks  from block to block: emitters and transmissions
direction, spurs, waterfall   the array, the receiver's own lines, and the picture

A signature is a transmitter's complex gain on each of the P working channels.
"""
