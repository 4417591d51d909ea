"""Live receivers. `table` has their URL schemes, and opens one as a stream of chunks."""
