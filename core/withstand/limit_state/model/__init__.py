"""The failure of limit states as their formulas define it, and where those formulas lose their meaning."""
