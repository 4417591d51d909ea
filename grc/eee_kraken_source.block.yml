# Written by tools/grc/generate.py: edit the files beside it.
id: eee_kraken_source
label: Kraken Source
category: '[EEE]/Receivers and Files'
flags:
- python
- throttle
parameters:
- id: url
  label: URL
  dtype: string
  default: heimdall://127.0.0.1
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
- id: control_port
  label: Control Port
  dtype: raw
  default: None
  hide: part
- id: use_channels
  label: Use Channels
  dtype: string
  default: ''
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
outputs:
- dtype: complex
  multiplicity: ${len(use_channels.strip('[]() ').replace(',', ' ').split()) or channels}
- domain: message
  id: status
  optional: true
asserts:
- ${ url.startswith(('heimdall://', 'kraken://')) }
- ${ 2 <= channels <= 64 }
- ${ frequency is None or 24e6 <= frequency <= 6668e6 }
- ${ gain is None or 0 <= gain <= 50 }
- ${ control_port is None or 1 <= control_port <= 65535 }
- ${ set(use_channels) <= set('0123456789, []()') }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.kraken_source(
        url=${url},
        channels=${channels},
        frequency=${frequency},
        gain=${gain},
        control_port=${control_port},
        use_channels=${use_channels},
        swap_iq=${swap_iq},
    )
  callbacks:
  - 'try_set(**{''frequency'': ${frequency}})'
  - 'try_set(**{''gain'': ${gain}})'
documentation: |-
  Calibrated antenna data from a KerberosSDR or KrakenSDR. It reconnects by itself.

  Outputs:
    out: One stream an antenna. Tags, where known: rx_freq and rx_rate (Hz), rx_time
      (seconds, fraction), gap (samples lost, -1 if unknown), overdrive (bool).
    status: A dictionary: state (connecting, calibrating, streaming, frames_lost or
      warning), text (UTF-8 bytes) and frames_lost (since the start).

  Parameters (* can change as it runs):
    URL: heimdall://HOST[:PORT] for the Heimdall DAQ, kraken://HOST[:PORT] for the newer
      suite.
    Channels: 4 for a KerberosSDR, 5 for a KrakenSDR.
    Frequency (Hz)*: None leaves the receiver as it is. The tuners reach 1766 MHz, and the
      suite's Wideband model 6668 MHz. A retune recalibrates: on a KerberosSDR, unplug the
      antennas meanwhile.
    Gain (dB)*: None leaves the receiver as it is. Heimdall takes only the tuner's steps,
      such as 15.7, 20.7, 29.7, 40.2 and 49.6.
    Control Port: None is the port after the data port.
    Use Channels: Only these channels, in this order, numbered from 0, such as 1,2,3,4. Each
      has an output. Empty is all.
    Swap I and Q: The receiver has I and Q exchanged, which mirrors the spectrum and turns
      bearings by 180 degrees.
file_format: 1
