"""Facility location with service installation costs."""

__version__ = "0.1.0"
