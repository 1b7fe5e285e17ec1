"""Members that share one load (Hoshiya 1972)."""
