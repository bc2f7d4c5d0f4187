"""From a device to its mesh and coefficient fields."""
