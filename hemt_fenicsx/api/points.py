"""What the studies that return a `Result` share: variants, resuming, files, text and report."""

from __future__ import annotations

import logging
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from hemt_fenicsx.api.study import Options, Study
from hemt_fenicsx.parallel import on_root

if TYPE_CHECKING:
    from hemt_fenicsx.device import Device
    from hemt_fenicsx.measured import Measured
    from hemt_fenicsx.store.journal import Journal
    from hemt_fenicsx.studies.point import Point, Progress
    from hemt_fenicsx.studies.request import Keys, Request, Variant
    from hemt_fenicsx.studies.results import Merit, Result

LIST = "-2,-1,0 or start:stop:step; default: the file's [sweep]"
VARY: Options = {
    "--vary": {
        "type": dict,
        "metavar": "KEY=A,B,C",
        "help": "solve once for each value; repeat it for every combination of several keys",
    }
}
DERIVED: Options = {
    "--sensitivity": {
        "action": "append",
        "metavar": "KEY,KEY",
        "help": "the derivatives of each point by these numbers of the device file",
    },
    "--mesh-error": {
        "action": "store_true",
        "help": "estimate each value's error from a mesh twice as fine; about 6 times the work",
    },
}

_log = logging.getLogger(__name__)


class PointStudy(Study["Result"]):
    """A study with one `Point` for each bias of each variant. It supplies `check` and `solve`."""

    resumes: ClassVar[bool] = True  # not if it is run for fields or profiles, which no journal has
    fields = True  # whether the caller wants them
    measured: Measured | None = None
    finer_meshes: tuple[Request, ...] = ()  # with --mesh-error, the same study on those

    @abstractmethod
    def solve(self, device: Device, *, with_fields: bool, **callbacks: Any) -> Result:
        """Collective. One variant, with the `known`, `on_point` and `progress` of a sweep."""

    def with_derived(
        self, request: Request, sensitivity: Keys | None, mesh_error: bool, **_: Any
    ) -> Request:
        """For `check`: take in the options of `DERIVED`."""
        from hemt_fenicsx.studies.mesh_error import on_finer_meshes
        from hemt_fenicsx.studies.request import with_sensitivity

        self.finer_meshes = on_finer_meshes(request) if mesh_error else ()
        return with_sensitivity(request, sensitivity)

    def run(self, journal: Journal, progress: Progress) -> Result:
        known = on_root(self.comm, lambda: journal.converged(self.request)) if self.resumes else []
        count = len(self.request.variants)
        results = [self._run_variant(index, known, journal, progress) for index in range(count)]
        if self.finer_meshes:
            from hemt_fenicsx.studies.mesh_error import with_mesh_errors

            fine = [self._repeat(request, journal, progress) for request in self.finer_meshes]
            results = list(map(with_mesh_errors, results, *fine))
        result = replace(
            results[0],
            command=self.request.command,
            device=self.request.device,
            quiescent=self.request.quiescent,
            nodes=max(result.nodes for result in results),
            points=tuple(point for result in results for point in result.points),
            profiles=tuple(profile for result in results for profile in result.profiles),
            summary=tuple(merit for result in results for merit in result.summary),
            warnings=tuple(warning for result in results for warning in result.warnings),
        )
        if self.measured is None:
            return result
        from hemt_fenicsx.studies.comparison import compare

        return replace(result, comparison=compare(result, self.measured))

    def _solve_variant(
        self,
        index: int,
        variant: Variant,
        known: Sequence[Point],
        journal: Journal,
        progress: Progress,
        **options: Any,
    ) -> Result:
        """With the points marked as the variant's, in the order of the request."""
        from hemt_fenicsx.studies.results import variant_label

        request, varied = self.request, variant.varied
        prefix = f"{variant_label(varied)}: " if varied else ""
        result = self.solve(
            variant.device,
            known=[point for point in known if point.varied == varied],
            on_point=lambda point: journal.add_point(replace(point, varied=varied)),
            progress=lambda done, total, text: progress(
                index * total + done, len(request.variants) * total, prefix + text
            ),
            **options,
        )
        solved = {(point.vg_V, point.vd_V): point for point in result.points}
        points = tuple(replace(solved[bias], varied=varied) for bias in request.biases)
        warnings = tuple(prefix + warning for warning in (*result.warnings, *_missing_dc(points)))
        return replace(result, points=points, warnings=warnings)

    def _run_variant(
        self, index: int, known: Sequence[Point], journal: Journal, progress: Progress
    ) -> Result:
        from hemt_fenicsx.studies.merit.figures import figures_of_merit

        request, variant = self.request, self.request.variants[index]
        options: dict[str, Any] = {
            "with_fields": index == 0 and (self.fields or journal.folder is not None)
        }
        if keys := request.settings.get("sensitivity"):
            from hemt_fenicsx.gradients.directions import key_directions

            options["directions"] = key_directions(variant.device, keys)
        result = self._solve_variant(index, variant, known, journal, progress, **options)
        temperature, pulsed = result.device.temperature, request.quiescent is not None
        summary: tuple[Merit, ...] = ()
        if request.vg:
            summary = figures_of_merit(request.command, result.points, temperature, pulsed=pulsed)
        return replace(
            result,
            profiles=tuple(replace(profile, varied=variant.varied) for profile in result.profiles),
            summary=summary,
            fields=result.fields if index == 0 else None,
        )

    def _repeat(self, request: Request, journal: Journal, progress: Progress) -> list[Result]:
        """The points alone, for another request with the same biases."""
        known = on_root(self.comm, lambda: journal.converged(request)) if self.resumes else []
        return [
            self._solve_variant(index, variant, known, journal, progress, with_fields=False)
            for index, variant in enumerate(request.variants)
        ]

    def save(self, outcome: Result, folder: Path) -> None:
        from hemt_fenicsx.store.results import save

        save(outcome, folder, self.comm)

    def finish(self, outcome: Result, report_to: Path | None) -> Result:
        """Only rank 0 gets the fields, and only if the report or the caller needs them."""
        from hemt_fenicsx.store.arrays import join_strips

        strips = self.comm.gather(outcome.fields) if report_to or self.fields else None
        whole = join_strips([strip for strip in strips or () if strip is not None])
        super().finish(replace(outcome, fields=whole), report_to)
        return replace(outcome, fields=whole if self.fields else None)

    def write_report(self, outcome: Result, folder: Path) -> None:
        from hemt_fenicsx.report.simulation import write_report

        for message in write_report(outcome, folder, measured=self.measured):
            _log.warning("%s", message)

    @staticmethod
    def text(outcome: Result, as_json: bool) -> str:
        from hemt_fenicsx.report.terminal import describe_result
        from hemt_fenicsx.store.results import to_json

        if as_json and (failed := sum(point.status == "failed" for point in outcome.points)):
            _log.warning("%d of %d points failed; each has a message.", failed, len(outcome.points))
        return to_json(outcome) if as_json else describe_result(outcome)

    @staticmethod
    def html(outcome: Result) -> str:
        from hemt_fenicsx.report.simulation import notebook_html

        return notebook_html(outcome)

    @staticmethod
    def succeeded(outcome: Result) -> bool:
        return outcome.converged


def _missing_dc(points: Sequence[Point]) -> Iterator[str]:
    if lacking := [point for point in points if point.lacks_dc]:
        first = lacking[0]
        yield (
            f"{len(lacking)} of {len(points)} pulsed points have no DC current to compare with. "
            f"The first is at Vg = {first.vg_V:g} V, Vd = {first.vd_V:g} V; {first.message}"
        )
