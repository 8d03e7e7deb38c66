"""Traffic-aware domains and learned routing between them, for low-orbit satellite networks."""

__version__ = "0.1.0"
