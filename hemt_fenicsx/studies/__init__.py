"""The stack, an operating point, sweeps, figures of merit and the optimiser."""
