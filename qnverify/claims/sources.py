"""The four texts that are specified, and references into them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple


class Reference(NamedTuple):
    source: str
    locator: str


@dataclass(frozen=True)
class Source:
    key: str
    author: str

    def __call__(self, locator: str) -> Reference:
        return Reference(self.key, locator)


L = Source("L", "Chen")
N = Source("N", "Zhu")
S = Source("S", "M05M11084 slides")
P = Source("P", "Cao, Zhou and Xue")

SOURCES = {source.key: source for source in (L, N, S, P)}


def cite(references: Iterable[Reference]) -> str:
    by_source = groupby(references, key=lambda reference: reference.source)
    return ". ".join(
        f"{SOURCES[source].author}, {'; '.join(reference.locator for reference in places)}"
        for source, places in by_source
    )
