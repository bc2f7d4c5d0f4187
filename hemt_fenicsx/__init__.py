"""Simulator and optimiser for high-electron-mobility transistors."""
