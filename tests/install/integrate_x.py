"""Integrate x over the unit square with a cached form; each rank prints 0.5 or its error.

With the argument `alone`, each rank has a mesh of its own. With `split-disk`, each rank has a
cache of its own, as on nodes that share no file system.
"""

import os
import sys

from hemt_fenicsx.errors import SetupError
from hemt_fenicsx.runtime import world


def main():
    comm = world()

    import dolfinx
    import ufl

    from hemt_fenicsx.solvers.form_cache import compile_form

    if "split-disk" in sys.argv:
        os.environ["HEMT_CACHE_DIR"] += f"/node{comm.rank}"
    if "alone" in sys.argv:
        comm = comm.Split(comm.rank)
    mesh = dolfinx.mesh.create_unit_square(comm, 4, 4)
    try:
        form = compile_form(ufl.SpatialCoordinate(mesh)[0] * ufl.dx, comm)
        answer = f"{comm.allreduce(dolfinx.fem.assemble_scalar(form)):.12g}"
    except SetupError as error:
        answer = repr(error)
    os.write(1, f"{answer}\n".encode())  # one write, so that the ranks' lines do not mix


if __name__ == "__main__":
    main()
