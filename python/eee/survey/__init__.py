"""The emitters across a band, and their transmissions over time.

Words, from the smallest thing to the largest:

signature      a transmitter's complex gain on each of the P working channels
tile           about 3 ms by 9 kHz of the band; its rank is how many transmitters it holds
component      one transmitter's share of one tile
region         the components through which one signature runs on
piece          a part of a region that is surely one transmitter's; pieces are then joined
detection      one transmitter, as heard in one block of about a tenth of a second
transmission   one transmitter from when it comes on until it falls silent
leg            the part of a transmission that one row of a log describes
emitter        one transmitter over all its transmissions, with a number

The stream:

api, stream    `find_emitters` and `Survey`
results        `Emitter`, `Transmission`, and the `Report` for displays and logs
blocks         cuts the stream into blocks
analysis       all the work on one block: `scan`, bearings (`direction`), and the `waterfall`

From one block's regions to its detections, with no memory:

scan           the steps, in order
valleys        cuts regions into pieces
pieces         their spectra, envelopes and covariances
signatures     how alike two signatures are; `keying` does the same for envelopes
links          the rules by which a piece may be part of another; `joining` applies them
products       leaves out intermodulation; `spurs` leaves out the receiver's own lines
combs, hops    what no signature alone joins: locked lines, hops, and delayed `copies`
hidden         the signatures of those that are never heard alone
patterns       names combs, hoppers and sweeps
detection      the result

From block to block:

tracker        the steps, in order
identity       whether a detection may be a known emitter; `matching` chooses among them
fingerprint    what an emitter is known by; `register` finds them by frequency
pose, motion   where the array is, and whether anything has moved
bursts         when each detection was keyed, and which collide
emitters       each one's transmissions and legs, with their averages in `totals`
recall         picks emitters up again from a log
"""
