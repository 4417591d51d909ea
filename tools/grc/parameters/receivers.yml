url:
  {label: URL, dtype: string, default: 'heimdall://127.0.0.1',
   check: "url.startswith(('heimdall://', 'kraken://'))",
   doc: 'heimdall://HOST[:PORT] for the Heimdall DAQ, kraken://HOST[:PORT] for the newer suite.'}
frequency:
  {label: Frequency (Hz), dtype: raw, default: None, alone: true,
   check: frequency is None or 24e6 <= frequency <= 6668e6,
   doc: 'None leaves the receiver as it is. The tuners reach 1766 MHz, and the suite''s Wideband model 6668 MHz. A retune recalibrates: on a KerberosSDR, unplug the antennas meanwhile.'}
gain:
  {label: Gain (dB), dtype: raw, default: None, alone: true, check: gain is None or 0 <= gain <= 50,
   doc: "None leaves the receiver as it is. Heimdall takes only the tuner's steps, such as 15.7, 20.7, 29.7, 40.2 and 49.6."}
control_port:
  {label: Control Port, dtype: raw, default: None, hide: part,
   check: control_port is None or 1 <= control_port <= 65535, doc: 'None is the port after the data port.'}
use_channels:
  {label: Use Channels, dtype: string, default: '', hide: part,
   check: "set(use_channels) <= set('0123456789, []()')",
   doc: 'Only these channels, in this order, numbered from 0, such as 1,2,3,4. Each has an output. Empty is all.'}
swap_iq:
  {label: Swap I and Q, dtype: bool, default: 'False', hide: part,
   doc: 'The receiver has I and Q exchanged, which mirrors the spectrum and turns bearings by 180 degrees.'}
