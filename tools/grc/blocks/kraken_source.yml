label: Kraken Source
summary: Calibrated antenna data from a KerberosSDR or KrakenSDR. It reconnects by itself.
flags: [python, throttle]
parameters: [url, {channels: {doc: '4 for a KerberosSDR, 5 for a KrakenSDR.'}}, frequency, gain, control_port,
             use_channels, swap_iq]
outputs:
  - {<<: *streams_out, multiplicity: "${len(use_channels.strip('[]() ').replace(',', ' ').split()) or channels}"}
  - {domain: message, id: status, optional: true,
     doc: 'A dictionary: state (connecting, calibrating, streaming, frames_lost or warning), text (UTF-8 bytes) and frames_lost (since the start).'}
