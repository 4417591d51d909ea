title: gr-eee
version: "4.0.0"
brief: Count the transmitters that an antenna array hears, then find and separate them
tags:
  - sdr
  - antenna array
  - source enumeration
  - direction finding
  - KrakenSDR
author:
  - The gr-eee contributors
copyright_owner:
  - The gr-eee contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks, a library and a command that tell an antenna array how many transmitters it hears, by
  Entropy Estimation of Eigenvalues. On that count they build bearings, a survey of the band, and
  each transmitter's own signal. They read a KrakenSDR, a KerberosSDR, or any coherent receivers.
file_format: 1
