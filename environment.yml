name: gr-eee
channels:
  - conda-forge
dependencies:
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-zeromq
  - numpy>=2
  - scipy
  - matplotlib-base
  - pyqtgraph
  - pip
