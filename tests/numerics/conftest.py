from hemt_fenicsx.runtime import world

# These tests import the core directly, and MPI must be started before DOLFINx is.
world()
