"""A simulated array: transmitters, noise and receiver faults."""
