max_delay:
  {label: Max Delay, dtype: int, default: '16384', check: 1 <= max_delay <= 2**22 // channels,
   doc: 'The longest delay looked for, in samples. A search holds back four times as many.'}
min_sources:
  {label: Min Sources, dtype: int, default: '0', check: 0 <= min_sources < channels,
   doc: 'Windows with fewer sources, or with no count, come out as zeros. 0 mutes nothing.'}
bands:
  {label: Bands, dtype: int, default: '16', check: '2 <= bands <= min(1024, window // 96)',
   doc: 'Equal sub-bands, one of them centred on 0 Hz. Each needs 96 samples of the window.'}
