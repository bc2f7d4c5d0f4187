"""SNES, SLEPc and LAPACK wrappers that know no semiconductor physics."""
