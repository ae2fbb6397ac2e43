"""Programs are drawn a statement at a time, and run on floats to learn the shape of each value."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any, NamedTuple

import numpy as np

from studies.programs.program import Program, loaded, strictly, with_imports
from studies.programs.templates import SLOT, TINY_WRITES, VIEWS, WRITES, any_call, decided

Shape = tuple[int, ...]
VARIABLES = 3
MAX_ENTRIES = 64
ATTEMPTS = 20


class Unfit(Exception):
    """The draw fails on floats, or its value is of no use."""


class Value(NamedTuple):
    text: str
    shape: Shape

    @property
    def is_named(self) -> bool:
        return self.text.isidentifier()


@dataclass
class Draft:
    rng: Random
    constants: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    """What the term will sum. One that is not named moves into the first call that uses it."""

    def copy(self) -> "Draft":
        return replace(
            self, constants=[*self.constants], lines=[*self.lines], values=[*self.values]
        )

    def constant(self, text: str) -> str:
        name = f"c{len(self.constants)}"
        self.constants.append(f"{name} = {text}")
        return name

    def normal(self, shape: Shape, scale: float = 1) -> str:
        return self.constant(f"rng.normal(0, {scale:g}, {shape or None})")

    def named(self, value: Value) -> Value:
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {value.text}")
        self.values.append(Value(name, value.shape))
        return self.values[-1]

    def source(self, result: str) -> str:
        body = "".join(f"    {line}\n" for line in [*self.lines, f"return {result}"])
        return with_imports("\n".join([*self.constants, "def term(x, tiny):", body]))

    def run(self, result: str) -> Any:
        try:
            with strictly():
                names = loaded(self.source(result))
                return names["term"](names["p"].copy(), 1.0)
        except Exception as error:
            raise Unfit(repr(error)) from error


def new_draft(rng: Random) -> Draft:
    head = [
        f"rng = np.random.default_rng({rng.randrange(10**6)})",
        f"p = rng.uniform(0.3, 1.5, {VARIABLES}) * rng.choice([-1, 1], {VARIABLES})",
        f"start = p + {rng.choice([0.01, 0.01, -0.2])}",
    ]
    return Draft(rng, head)


def _length(rng: Random) -> int:
    return rng.choice([1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5])


def _any_shape(rng: Random, least: int = 0) -> Shape:
    return tuple(_length(rng) for _ in range(max(least, rng.choice([0, 1, 1, 1, 2, 2, 2, 2, 3]))))


def _laid_out(draft: Draft, shape: Shape, make: Callable[[Shape], str]) -> str:
    """An array of this shape, in one of several orders in memory."""
    layout = draft.rng.randrange(10) if shape else None
    if layout == 0:
        return f"{make(shape[::-1])}.T"
    if layout == 1:
        return f"np.asfortranarray({make(shape)})"
    if layout == 2:
        return f"{make(shape)}[::-1]"
    if layout == 3:
        return f"{make((*shape[:-1], 2 * shape[-1]))}[..., ::2]"
    return make(shape)


def _fresh(draft: Draft, shape: Shape) -> Value:
    scale = draft.rng.choice([0.6, 0.6, 0.6, 0.6, 0.05, 3])
    text = _laid_out(draft, shape, lambda s: f"({draft.normal((*s, VARIABLES), scale)} @ x)")
    return Value(text, shape)


def _buffer(draft: Draft, shape: Shape, content: str) -> Value:
    """A global array, or a view of one that was taken beforehand, filled anew by each call."""
    name = draft.constant(f"np.zeros({shape}, order={draft.rng.choice('CCF')!r})")
    alias = draft.constant(name + draft.rng.choice(["", "[...]", "[::-1]"]))
    draft.lines.append(f"{name}[...] = {content}")
    draft.values += [Value(name, shape), Value(alias, shape)]
    return draft.rng.choice(draft.values[-2:])


def _writable(draft: Draft, shape: Shape) -> Value:
    kind = draft.rng.randrange(6)
    if kind == 0:
        return _buffer(draft, shape, _fresh(draft, shape).text)
    if kind == 1:
        return draft.named(Value(f"{draft.normal(shape)}.copy()", shape))
    return draft.named(_fresh(draft, shape))


class Filling:
    """The operands of one template. They agree on what each letter means."""

    def __init__(self, draft: Draft, subject: Value | None, earlier: list[Value]) -> None:
        self.draft, self.rng, self.subject, self.earlier = draft, draft.rng, subject, earlier
        self.lengths = {str(k): k for k in range(10)}
        self.shape = subject.shape if subject else None

    def __call__(self, slot: re.Match[str]) -> str:
        letters, kind = slot.groups()
        if letters == "w" and self.subject:
            return self.subject.text
        if letters.isupper():
            return str(self._shape(letters.lower())[0])
        if kind is None and self.rng.random() < 0.7 and (text := self._reused(letters)):
            return text
        shape = self._shape(letters)
        if kind == "mask":
            return self.draft.constant(f"rng.random({shape}) < 0.4")
        if kind == "out":
            return _writable(self.draft, shape).text
        if kind == "c" or self.rng.random() < 0.1:
            return self.draft.normal(shape)
        return self._new(shape)

    def _new(self, shape: Shape) -> str:
        value, form = _fresh(self.draft, shape), self.rng.random()
        if form < 0.03:
            return f"{value.text}.tolist()"
        return (self.draft.named(value) if form < 0.3 else value).text

    def _shape(self, letters: str) -> Shape:
        if letters not in ("a", "b"):
            return tuple(self.lengths.setdefault(c, _length(self.rng)) for c in letters.strip("s"))
        shape = self.shape = _any_shape(self.rng) if self.shape is None else self.shape
        narrower = [shape, shape, shape[1:], (), (*shape[:-1], 1)[: len(shape)]]
        return shape if letters == "a" else self.rng.choice(narrower)

    def _reused(self, letters: str) -> str | None:
        """The latest value that fits, or a part of one, so that calls feed each other."""
        for value in reversed(self.earlier):
            if text := self._fitted(letters, value):
                self.earlier.remove(value)
                if not value.is_named:
                    self.draft.values.remove(value)
                return text
        return None

    def _fitted(self, letters: str, value: Value) -> str | None:
        if letters == "a" and self.shape is None:
            self.shape = value.shape
        if letters in ("a", "b", "s"):
            if value.shape == self._shape(letters):
                return value.text
            return None if letters == "a" else f"np.mean({value.text})"
        if len(letters) != len(value.shape):
            return None
        lengths = dict(zip(letters, value.shape, strict=True)) | self.lengths
        if tuple(lengths[c] for c in letters) != value.shape:
            return None
        self.lengths = lengths
        return value.text


def _filled(draft: Draft, template: str, subject: Value | None = None) -> list[str]:
    filling = Filling(draft, subject, [value for value in draft.values if value != subject])
    return SLOT.sub(filling, decided(template, draft.rng)).split("; ")


def _real(draft: Draft, text: str) -> Value:
    """The expression, or a part of it, as real numbers."""
    found, choice = draft.run(text), draft.rng.choice
    if isinstance(found, tuple | list) and found:
        return _real(draft, f"{text}[{draft.rng.randrange(len(found))}]")
    if hasattr(found, "toarray"):
        return _real(draft, f"{text}.toarray()")
    if hasattr(found, "to_numpy"):
        return _real(draft, choice([f"{text}.to_numpy()", f"{text}.values", f"np.asarray({text})"]))
    if isinstance(found, np.matrix):
        return _real(draft, f"np.asarray({text})")
    array = np.asarray(found)
    if array.dtype.kind == "c":
        return _real(draft, choice([f"{text}.real", f"np.imag({text})", f"abs({text})"]))
    if array.dtype.kind in "biu":
        return _real(draft, f"(1.0 * {text})")
    if array.dtype.kind != "f" or not 0 < array.size <= MAX_ENTRIES or not np.all(abs(array) < 1e4):
        raise Unfit(f"{text} is {found!r}")
    return Value(text, array.shape)


def add_value(draft: Draft, template: str, subject: Value | None = None) -> None:
    *statements, text = _filled(draft, template, subject)
    draft.lines += statements
    value = _real(draft, f"({text})")
    if statements or draft.rng.random() < 0.5:
        draft.named(value)
    else:
        draft.values.append(value)


def add_write(draft: Draft, template: str, subject: Value) -> None:
    statements = _filled(draft, template, subject)
    draft.lines += statements
    draft.run("None")


def extended(draft: Draft, add: Callable[..., None], *arguments: Any) -> Draft:
    """The template is kept through the attempts, or those that often fail would be rare."""
    for _ in range(ATTEMPTS - 1):
        with suppress(Unfit):
            add(trial := draft.copy(), *arguments)
            return trial
    add(trial := draft.copy(), *arguments)
    return trial


def _viewed_and_written(draft: Draft, base: Value, writes: list[str]) -> Draft:
    """The write goes to the base or to a view, and the term uses them all afterwards."""
    rng, aliases = draft.rng, [base]
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        draft = extended(draft, add_value, rng.choice(VIEWS), aliases[-1])
        aliases.append(draft.values[-1])
    return extended(draft, add_write, rng.choice(writes), rng.choice([*aliases, aliases[-1]]))


def _with_write(draft: Draft) -> Draft:
    arrays = [value for value in draft.values if value.is_named and value.shape]
    if arrays and draft.rng.random() < 0.7:
        base = draft.rng.choice(arrays)
    elif draft.rng.random() < 0.1:
        base = draft.named(Value("x", (VARIABLES,)))
    else:
        base = _writable(draft, _any_shape(draft.rng, 1))
    return _viewed_and_written(draft, base, WRITES)


def _weighted(draft: Draft) -> str:
    """The weights depend on x, so a wrong value changes the slope even if it is a constant."""
    terms = []
    for value in draft.values:
        size = float(np.max(abs(np.asarray(draft.run(value.text))), initial=0.01))
        if not np.isfinite(size):
            raise Unfit(f"{value.text} is not finite")
        weights = draft.normal((*value.shape, VARIABLES), float(f"{1 / size:.1g}"))
        terms.append(f"np.sum(({weights} @ x) * {value.text})")
    return " + ".join(terms)


def _scaled_late(draft: Draft) -> str:
    return draft.source(f"tiny * ({_weighted(draft)})")


def _scaled_early(draft: Draft) -> str:
    """The term reaches f only by a tiny write to an array of constants."""
    rng, total = draft.rng, _weighted(draft)
    draft.values.clear()
    draft.lines.append(f"total = {total}")
    shape = _any_shape(rng, 1)
    if rng.random() < 0.2:
        base = _buffer(draft, shape, draft.normal(shape))
    else:
        form = rng.choice(["{}.copy()", "({} + 0 * x[0])", "({} + 0 * x[0])"])
        text = _laid_out(draft, shape, lambda s: form.format(draft.normal(s)))
        base = draft.named(Value(text, shape))
    # What is written is the total, times constants.
    writes = [re.sub(r"\$([bs])", r"total * $\1@c", write) for write in TINY_WRITES]
    draft = _viewed_and_written(draft, base, writes)
    terms = [f"np.sum({draft.normal(value.shape)} * {value.text})" for value in draft.values]
    return draft.source(" + ".join(terms))


def _source(rng: Random) -> str:
    draft = new_draft(rng)
    for _ in range(rng.choice([1, 1, 2, 2, 3])):
        draft = extended(draft, add_value, any_call(rng))
        if rng.random() < 0.25:
            draft = _with_write(draft)
    return _scaled_early(draft) if rng.random() < 0.2 else _scaled_late(draft)


def generate(seed: int) -> Program:
    rng = Random(seed)
    while True:
        with suppress(Unfit):
            program = Program(_source(rng), rng.choice([1e18, -1e15]), rng.choice([12, 24, 40]))
            if program.is_fair():
                return program
