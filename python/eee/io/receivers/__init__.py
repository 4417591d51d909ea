"""Live receivers. `table` opens one as a stream of chunks."""
