"""Serves one frame of the default size as fast as it is fetched, until its input is closed."""

import sys

import eee
from eee.io.receivers.kraken.emulator import Emulator

FRAME = 2**20

samples = eee.Simulator(eee.Scene([-20, 35])).read(FRAME)
with Emulator(lambda n: samples[:, :n], 5, sys.argv[1], frame=FRAME, real_time=False) as emulator:
    print(emulator.url, flush=True)
    sys.stdin.read()
