"""Which column, key or array holds which quantity."""

import re
from collections.abc import Sequence
from itertools import product

from qnverify.errors import InputError

Layout = dict[str, list[int]]
"""The positions of each quantity's entries, in order."""

# Each quantity's spellings, best first, without case or punctuation.
_SPELLINGS = {
    "k": "k iter iteration it nit itr",
    "f": "f fx fk fun fval func objective obj loss cost value",
    "x": "x xk",
    "g": "g grad gradient gk jac gradf df dfdx",
    "H": "h hessinv",
    "B": "b",
    "event": "event",
    "f_error": "ferror",
    "x_error": "xerror",
    "g_error": "gerror",
    "H_error": "herror",
    "B_error": "berror",
}
_QUANTITY = {
    spelling: (quantity, rank)
    for quantity, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
_NAME = re.compile(r"(\D*)(?:(\d{1,9})(?:[\W_]+(\d{1,9}))?[\W_]*)?")
_UNIT = re.compile(r"\s+[(\[][^\d()\[\]]*[)\]]$")
_Found = dict[tuple[int, ...], list[int]]


def _axes(quantity: str) -> int:
    return {"x": 1, "g": 1, "H": 2, "B": 2}.get(quantity.removesuffix("_error"), 0)


def _sort_names(names: Sequence[str]) -> dict[str, _Found]:
    """For each quantity, the positions of each index, under the best spelling present."""
    spelt: dict[tuple[bool, int, str], _Found] = {}
    for position, name in enumerate(names):
        match = _NAME.fullmatch(_UNIT.sub("", name.strip().lower())) if len(name) < 80 else None
        if match and (known := _QUANTITY.get(re.sub(r"[\W_]", "", match[1]))):
            quantity, rank = known
            index = tuple(int(number) for number in match.groups()[1:] if number)
            if len(index) in (0, _axes(quantity)):
                # x1 wins over a bare X, which is R's name for the row numbers.
                found = spelt.setdefault((not index, rank, quantity), {})
                found.setdefault(index, []).append(position)
    return {key[2]: spelt[key] for key in sorted(spelt, reverse=True)}


def names_variables(names: Sequence[str]) -> bool:
    """Whether a line looks like a header that numbers the entries of x or g."""
    found = _sort_names(names)
    return any(() not in found[quantity] for quantity in ("x", "g") if quantity in found)


def find_layout(names: Sequence[str]) -> Layout | None:
    """None if the names lack x or g. A quantity with no index, as a bare x, has one position."""
    found = _sort_names(_number_coordinates(names))
    if "x" not in found or "g" not in found:
        return None
    layout = {}
    for quantity, positions in found.items():
        for first, *others in positions.values():
            if others:
                raise InputError(f"the name {names[first].strip()!r} occurs twice")
        layout[quantity] = [positions[index][0] for index in sorted(positions)]
        if () not in positions:
            _require_complete(quantity, set(positions))
    if len(layout["x"]) != len(layout["g"]):
        raise InputError(f"x has {len(layout['x'])} columns, but g has {len(layout['g'])}")
    return layout


def _require_complete(quantity: str, indices: set[tuple[int, ...]]) -> None:
    span = range(min(1, *map(min, indices)), max(map(max, indices)) + 1)
    # Among any len(indices) + 1 candidates, one is missing if any is.
    for index in product(span[: len(indices) + 1], repeat=_axes(quantity)):
        if index not in indices:
            raise InputError(f"the column {quantity}{'_'.join(map(str, index))} is missing")


def _number_coordinates(names: Sequence[str]) -> Sequence[str]:
    """Read x, y, z with gx, gy, gz as x1, x2, x3 with g1, g2, g3."""
    if len(names) > 50:
        return names
    plain = [re.sub(r"^(grad|dfd)", "g", re.sub(r"[\W_]", "", name.lower())) for name in names]
    numbered = {
        name: f"{quantity}{i}"
        for i, axis in enumerate("xyz", 1)
        for quantity, name in (("x", axis), ("g", "g" + axis))
        if axis in plain and "g" + axis in plain
    }
    return [numbered.get(short, name) for short, name in zip(plain, names, strict=True)]
