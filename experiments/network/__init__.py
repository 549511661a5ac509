"""People in regions, a fixed contact network, and one outbreak a season."""
