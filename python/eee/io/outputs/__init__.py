"""What is written: logs and recordings."""
