"""Recordings and receivers, each as a plain iterator of chunks, and what is written from them.

formats/      the files that are read
receivers/    live receivers
outputs/      logs, recordings, and what mapping tools poll
gps           position and heading from gpsd
wiring        which channels are used, and whether I and Q are exchanged
counting      a whole recording, counted in one call
"""
