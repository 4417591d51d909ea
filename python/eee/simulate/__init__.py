"""A simulated array: transmitters, noise and receiver faults.

scene        what to make; `named_scenes` holds the ones that have a name
simulator    a scene as a stream: keys each waveform, and sends it through the channel
waveforms    each source's signal, built from the parts in `signals` and `filters`
own_signals  the same, for signals that the user makes
drive        a car with a GPS, which passes transmitters at given places
terrain      the standard delay profiles
channel      signals to samples: `paths` to the antennas, then `noise`, then the `receiver`
"""
