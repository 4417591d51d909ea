label: Mixture Noise
summary: Complex Gaussian noise with impulses. Its mean power is amplitude² (1 - ε + ε η).
parameters:
  - channels: {label: Outputs, check: 1 <= channels <= 64, doc: 'Their noise is uncorrelated.'}
  - [epsilon, eta, {joint_impulses: {hide: null}}, amplitude, seed]
outputs:
  - {<<: *streams_out, doc: 'The noise.'}
