hang:
  {label: Hang (s), dtype: real, default: '0.25', hide: part, check: hang >= 0,
   doc: 'Slots and pulses closer than this are one transmission.'}
spurs:
  {label: Spurs (Hz), category: Noise, dtype: raw, default: None, hide: part,
   doc: "A list of the receiver's steady lines, to hide: frequencies, or offsets from the centre."}
