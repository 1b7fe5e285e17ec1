"""The release, stated in every answer."""

VERSION = "0.1.0"
