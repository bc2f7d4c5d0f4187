"""The coupling manager, bias continuation and Anderson acceleration."""
