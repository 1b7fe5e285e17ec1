"""Random vibration against an uncertain, weakening barrier (Koike 1978)."""
