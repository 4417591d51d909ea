"""Tracks carry each transmitter of a stream from window to window.

tracker       what a stream remembers, and the one call that takes in a batch of windows
association   which of a window's sources continues which track
evidence      when a track comes to be counted, and when it ends
"""
