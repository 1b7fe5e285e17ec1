"""Routes, body decoding, problems, keys and metrics."""
