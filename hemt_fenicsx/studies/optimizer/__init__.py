"""Search for the design of a device that is best by some objective."""
