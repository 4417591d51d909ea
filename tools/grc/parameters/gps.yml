gps_host:
  {label: Host, dtype: string, default: 127.0.0.1, doc: 'Where gpsd runs.'}
gps_port:
  {label: Port, dtype: int, default: '2947', hide: part, check: 1 <= port <= 65535, doc: "gpsd's port."}
first_heading:
  {label: Heading (°), dtype: raw, default: None, hide: part,
   doc: 'Until the first move, clockwise from true north. None is unknown, and bearings are then served with confidence 0.'}
raster:
  {label: Raster (Hz), dtype: real, default: '2500.0', hide: part, check: raster >= 0,
   doc: "An Emitter Finder's frequencies are rounded to multiples of this, so that stations agree. 0 leaves them."}
