name: gr-eee
channels:
  - conda-forge
dependencies:
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  # Later builds are for Qt 6, and abort GNU Radio's own Qt 5 sinks.
  - qwt=6.3.0=*_0
  - gnuradio-soapy
  - gnuradio-zeromq
  - numpy>=2
  - numba
  - ducc0
  - h5py
  - scipy
  - matplotlib-base
  - python-dateutil
  - pyqtgraph
  - pip
