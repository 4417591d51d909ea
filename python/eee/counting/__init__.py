"""From streams and windows to estimates."""
