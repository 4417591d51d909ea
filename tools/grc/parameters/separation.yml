outputs:
  {label: Outputs, dtype: int, default: '2', check: 1 <= outputs <= 64,
   doc: 'How many transmitters come out. Further ones are still nulled.'}
decimation:
  {label: Decimation, dtype: int, default: '1', check: decimation >= 1,
   doc: 'The outputs'' rate is the input''s over this. The band must fit in it.'}
