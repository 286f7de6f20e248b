"""What tells a whole result from a damaged one.

HDF5 checks its own structure and the arrays. Texts lie in a heap that it does not check, so those
that carry numbers have a checksum beside them. The `inventory` shows what was removed or replaced.
Files that lack these are read all the same.
"""

from __future__ import annotations

import json
import re
import zlib
from typing import TYPE_CHECKING, Any

from ..kernels import limits

if TYPE_CHECKING:
    import h5py

#: `h5py.h5l.TYPE_HARD`: a link to an object of this very file.
_HARD = 0
#: Only these groups hold scalars. Every other dataset is a dimension scale, or lies along some.
_WITH_SCALARS = re.compile(r"/(equilibria|events)/[0-9]+/")
_LOOSE = " with no dimension scale"
#: The datasets that may hold text.
_LABELS = (b"state", b"type")


class DamageError(ValueError):
    """The file is not as hopfmap wrote it. `reading` makes an `InputError` of this."""


def put_sealed(node: Any, name: str, text: str) -> None:
    node.attrs.update({name: text, f"{name}_crc32": zlib.crc32(text.encode())})


def read_text(node: Any, name: str) -> str:
    """An attribute that must be text, and match its checksum if it has one."""
    attrs = node.attrs
    if not isinstance(text := attrs[name], str):
        raise DamageError(f"'{name}' of {node.name} is not text")
    data = text.encode()
    if f"{name}_crc32" in attrs and attrs[f"{name}_crc32"] != zlib.crc32(data):
        raise DamageError(f"'{name}' of {node.name} does not match its checksum")
    return text


def read_pair(node: Any, name: str) -> tuple[float, float]:
    first, second = node.attrs[name].astype(float).tolist()
    return float(first), float(second)


def put_inventory(root: h5py.Group, parts: list[str]) -> None:
    put_sealed(root, "inventory", json.dumps(_survey(root, parts), separators=(",", ":")))


def require_whole(root: h5py.Group, parts: list[str]) -> None:
    """Refuse `parts` of `root` that lead out of the file, or differ from the inventory."""
    found = _survey(root, parts)
    listed = json.loads(read_text(root, "inventory")) if "inventory" in root.attrs else {}
    if not listed and (loose := [path for path, form in found.items() if form.endswith(_LOOSE)]):
        raise DamageError(f"{root.name.rstrip('/')}/{loose[0]} has the wrong shape, or no axes")
    for path, form in listed.items():
        if found.get(path) != form:
            fault = "has the wrong type or shape" if path in found else "is missing"
            raise DamageError(f"{root.name.rstrip('/')}/{path} {fault}")


def member(parent: h5py.Group, name: str) -> Any:
    """``parent[name]``, if it lies in this file."""
    if parent.id.links.get_info(name.encode()).type != _HARD:
        raise DamageError(f"'{name}' in {parent.name} is a link, and links are not followed")
    return parent[name]


def _survey(root: h5py.Group, parts: list[str]) -> dict[str, str]:
    """The kind and shape of all that lies in those of the `parts` that are there."""
    found = {}
    for part in parts:
        if root.id.links.exists(part.encode()):
            group, found[part] = member(root, part), ""
            for path, kind in _links(group):
                if kind != _HARD:
                    raise DamageError(
                        f"{group.name}/{path.decode()} is a link, and links are not followed"
                    )
                found[f"{part}/{path.decode()}"] = _form(group, path)
    return found


def _links(group: h5py.Group) -> list[tuple[bytes, int]]:
    links: list[tuple[bytes, int]] = []
    group.id.links.visit(lambda path, info: links.append((path, info.type)), info=True)
    return links


def _form(group: h5py.Group, path: bytes) -> str:
    import h5py

    if not isinstance(node := h5py.h5o.open(group.id, path), h5py.h5d.DatasetID):
        return ""
    storage, dtype, name = node.get_create_plist(), node.dtype, path.decode()
    if storage.get_external_count() or storage.get_layout() == h5py.h5d.VIRTUAL:
        raise DamageError(f"the values of '{name}' lie in another file, which is not opened")
    if node.get_space().get_simple_extent_npoints() * dtype.itemsize > limits.STORED_BYTES:
        raise DamageError(f"'{name}' passes the limit of {limits.STORED_BYTES:,} bytes")
    if dtype.kind not in "iuf" and path.rpartition(b"/")[2] not in _LABELS:
        raise DamageError(f"'{name}' does not hold numbers")
    if node.shape:
        is_placed = any(h5py.h5a.exists(node, mark) for mark in (b"DIMENSION_LIST", b"CLASS"))
    else:
        is_placed = _WITH_SCALARS.search(f"{group.name}/{name}") is not None
    return dtype.kind + "x".join(map(str, node.shape)) + ("" if is_placed else _LOOSE)
