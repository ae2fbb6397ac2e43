"""The table in calls.txt, whose head explains the notation."""

import re
from pathlib import Path
from random import Random

SLOT = re.compile(r"\$(\w+)(?:@(\w+))?")
_NAMES = re.compile(r"(?<=\.)\{([\w.|]+)\}")
_INNERMOST = re.compile(r"\{([^{}]*)\}")
_NOW_AND_THEN = 0.3


def _sections() -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    for line in Path(__file__).with_name("calls.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            lines = sections[line.strip("[]")] = []
        elif line and not line.startswith("#"):
            lines.append(line)
    return sections


def _one_for_each_name(line: str) -> list[str]:
    if not (found := _NAMES.search(line)):
        return [line]
    head, tails = line[: found.start()], _one_for_each_name(line[found.end() :])
    return [head + name + tail for name in found[1].split("|") for tail in tails]


_SECTIONS = _sections()
_MACROS = dict(line.split(" = ", 1) for line in _SECTIONS.pop("macros"))
CALLS = {
    family: [template for line in lines for template in _one_for_each_name(line)]
    for family, lines in _SECTIONS.items()
}
VIEWS, WRITES, TINY_WRITES = (CALLS.pop(name) for name in ("views", "writes", "tiny writes"))


def any_call(rng: Random) -> str:
    """A small family is drawn less often than a large one, but is not swamped."""
    families = list(CALLS.values())
    return rng.choice(rng.choices(families, [len(family) ** 0.5 for family in families])[0])


def _expanded(slot: re.Match[str]) -> str:
    name, kind = slot.groups()
    return (
        _MACROS[kind].replace("$_", f"${name}") if kind in _MACROS else _MACROS.get(name, slot[0])
    )


def decided(template: str, rng: Random) -> str:
    """With every macro expanded and every choice made. Only the operands are left open."""

    def choose(found: re.Match[str]) -> str:
        if found[1].startswith("?"):
            return found[1][1:] if rng.random() < _NOW_AND_THEN else ""
        return rng.choice(found[1].split("|"))

    while (text := SLOT.sub(_expanded, template)) != template:
        template = text
    while "{" in text:
        text = _INNERMOST.sub(choose, text)
    return text
