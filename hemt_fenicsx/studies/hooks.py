"""The functions through which a running study tells its caller what it has done."""

from collections.abc import Callable

from hemt_fenicsx.studies.results import Point

type OnPoint = Callable[[Point], None]
type Progress = Callable[[int, int, str], None]  # points done, points in all, what is going on
