"""The KerberosSDR and KrakenSDR, through the Heimdall DAQ or the newer suite.

heimdall, suite    the two wire formats; `frames` is what they have in common
suite_timing       what the suite's headers do not say: old samples, and dropped packets
suite_offsets      takes out the DC offset that the suite leaves in
links, controls    one connection to a data port, and to a control port
address            the URL schemes, each with its link and its control
tuner              asks for a frequency or a gain, and sees that it was taken
receiver           connects, reconnects and queues
emulator           the servers' side: `heimdall_server` and `suite_server` on a `virtual` receiver
"""
