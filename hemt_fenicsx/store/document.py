"""The JSON of a result folder: its format, and points and other records to and from it."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from hemt_fenicsx.errors import InputError
from hemt_fenicsx.studies.point import point_keys
from hemt_fenicsx.studies.results import Point
from hemt_fenicsx.version import __version__

# It rises when a key changes its meaning or goes; new keys leave it alone.
FORMAT_VERSION = 1


def encode_points(points: Iterable[Point], command: str) -> list[dict[str, Any]]:
    """Points as a JSON array of objects."""
    return [{key: plain(getattr(p, key)) for key in point_keys(command, p)} for p in points]


def decode_points(records: Iterable[dict[str, Any]]) -> tuple[Point, ...]:
    """The inverse of `encode_points`."""
    return tuple(from_record(Point, record) for record in records)


def results_json(outcome: Any, command: str, nodes: int, **content: Any) -> str:
    """The text of any study's results.json."""
    opening = {"format_version": FORMAT_VERSION, "version": __version__, "command": command}
    effort = {"nodes": nodes, "ranks": outcome.ranks, "seconds": outcome.seconds}
    return json.dumps(plain(opening | effort | content), indent=2) + "\n"


def read_versioned(path: Path) -> dict[str, Any]:
    """A JSON file of a result folder, refused unless it has this program's format."""
    try:
        document = json.loads(path.read_bytes())
        found = document["format_version"]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or was not written by hemt.") from None
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this hemt reads {FORMAT_VERSION}; "
            f"it was written by hemt {document.get('version')}."
        )
    return document


def from_record[T](kind: type[T], record: dict[str, Any]) -> T:
    """A dataclass from its JSON object, less the keys that a later version has added."""
    names = (entry.name for entry in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: _frozen(record[name]) for name in names if name in record})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def plain(value: Any) -> Any:
    """Only what strict JSON can hold: objects for dataclasses, and null for NaN and infinity."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return value
