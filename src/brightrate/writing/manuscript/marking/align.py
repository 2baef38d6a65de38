"""Which nodes of two lists are the same thing, before and after an edit."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from brightrate.writing.manuscript.marking import vocabulary as known
from brightrate.writing.manuscript.marking.tree import Node, Role
from brightrate.writing.manuscript.tokens import BLANK

# Two things are one if they have this share of their tokens in common.
ALIKE = 0.5
# Equal displays, and sentences of so many nodes, anchor the comparison, which is then quick.
ANCHOR = 5
# Between two longer changes, so few equal words are chance, and a sentence reads better whole.
CHANCE = 3
# RevTeX makes a reference of each footnote, whose key is only its number.
NOTE = re.compile(r"Note\d+")


Partners = dict[Node, Node]


class Pair(NamedTuple):
    old: Node
    new: Node


class Change(NamedTuple):
    old: list[Node]
    new: list[Node]


class Alignment:
    def __init__(self, old: list[Node], new: list[Node], found: Partners | None = None) -> None:
        """`found` are the partners, if they were sought in more than these two lists."""
        self.partners = partners(old, new) if found is None else found
        """For a new node that holds others, the old one that it was, wherever that stood."""
        self._taken = set(self.partners.values())
        steps = _by_items(_merged(list(self._by_sentences(old, new))))
        self.steps = [each for step in steps for each in self._by_kind(step)]

    def _names(self, nodes: Sequence[Node]) -> list[Hashable]:
        return [
            self.partners.get(node, node if node in self._taken else node.key) for node in nodes
        ]

    def _by_sentences(self, old: list[Node], new: list[Node]) -> Iterator[Pair | Change]:
        """Sentences that each side has once are anchors, as many of them as keep their order.
        difflib would begin with the longest equal stretch, even if that is one which moved."""
        before, after = self._unique_sentences(old), self._unique_sentences(new)
        common = [(before[key], after[key]) for key in before if key in after]
        i = j = 0
        for first, second in _in_order(common):
            yield from self._by_words(old[i : first.start], new[j : second.start])
            yield from map(Pair, old[first], new[second])
            i, j = first.stop, second.stop
        yield from self._by_words(old[i:], new[j:])

    def _unique_sentences(self, nodes: list[Node]) -> dict[Hashable, slice]:
        anchors = (
            each
            for each in _sentences(nodes)
            if each.stop - each.start >= ANCHOR or nodes[each.start].role is Role.DISPLAY
        )
        found = [(tuple(self._names(nodes[each])), each) for each in anchors]
        counts = Counter(key for key, _ in found)
        return {key: place for key, place in found if counts[key] == 1}

    def _by_words(self, old: list[Node], new: list[Node]) -> Iterator[Pair | Change]:
        return _steps(old, new, self._names(old), self._names(new))

    def _by_kind(self, step: Pair | Change) -> Iterator[Pair | Change]:
        """Where a heading took the place of a heading, it is the same one, however unlike."""
        if isinstance(step, Pair):
            return iter([step])
        kinds = [
            [_kind(node) if self._is_free(node) else object() for node in side] for side in step
        ]
        return _steps(*step, *kinds)

    def _is_free(self, node: Node) -> bool:
        if node in self.partners or node in self._taken or is_movable(node):
            return False
        if node.role is Role.COMMAND:
            kinds = known.HEADING, known.FRONT, known.HOLDER, known.CONDITION
            return any(kind.fullmatch(node.name) for kind in kinds)
        return node.role in (Role.PICTURE, Role.ENVIRONMENT, Role.ROW, Role.CELL, Role.VALUE)


def is_movable(node: Node) -> bool:
    """Whether it prints in another place than where it stands, or in any order."""
    is_float = node.role is Role.ENVIRONMENT and known.FLOAT.fullmatch(node.name)
    return bool(is_float) or node.role is Role.REFERENCE or _is_single(node)


def _is_single(node: Node) -> bool:
    return not node.is_leaf and bool(known.SINGLE.fullmatch(node.name))


def _steps(
    old: list[Node], new: list[Node], before: Sequence[Hashable], after: Sequence[Hashable]
) -> Iterator[Pair | Change]:
    for tag, i, k, j, m in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if tag == "equal":
            yield from map(Pair, old[i:k], new[j:m])
        else:
            yield Change(old[i:k], new[j:m])


def _sentences(nodes: list[Node]) -> list[slice]:
    ends = [n for n, node in enumerate(nodes, 1) if not node.is_inline or node.key.endswith(".")]
    ends += [n for n, node in enumerate(nodes) if not node.is_inline]
    ends = sorted({0, *ends, len(nodes)})
    return list(map(slice, ends, ends[1:]))


def _in_order(common: list[tuple[slice, slice]]) -> list[tuple[slice, slice]]:
    """The longest chain of these pairs whose second places rise too, by patience sorting."""
    chains: list[list[tuple[slice, slice]]] = []
    for pair in common:
        length = bisect(chains, pair[1].start, key=lambda chain: chain[-1][1].start)
        chains[length : length + 1] = [[*(chains[length - 1] if length else []), pair]]
    return chains[-1] if chains else []


def _merged(steps: list[Pair | Change]) -> list[Pair | Change]:
    found: list[Pair | Change] = []
    last = None  # the index of the last change
    for step in steps:
        if isinstance(step, Change) and last is not None:
            change, between = found[last], found[last + 1 :]
            assert isinstance(change, Change)
            equal = [each for each in between if isinstance(each, Pair)]
            short, long = sorted([max(map(len, change)), max(map(len, step))])
            is_plain = all(pair.new.role is Role.WORD for pair in equal)
            around = [*(pair.new for pair in equal), *step.old[:1], *step.new[:1]]
            is_plain = is_plain and not any(node.starts_paragraph for node in around)
            if is_plain and len(equal) <= CHANCE and len(equal) < max(short, long / 10):
                old, new = [pair.old for pair in equal], [pair.new for pair in equal]
                step = Change([*change.old, *old, *step.old], [*change.new, *new, *step.new])
                del found[last:]
        last = len(found) if isinstance(step, Change) else last
        found.append(step)
    return found


def _by_items(steps: list[Pair | Change]) -> list[Pair | Change]:
    """An item that went begins at its own \\item, and does not end with that of the next."""
    found: list[Pair | Change] = []
    for step in steps:
        last = found[-1] if found else None
        if (
            isinstance(step, Change)
            and step.old
            and step.old[-1].role is Role.ITEM
            and isinstance(last, Pair)
            and last.old.key == step.old[-1].key
        ):
            found[-1:] = Change([last.old, *step.old[:-1]], []), Pair(step.old[-1], last.new)
            step = Change([], step.new)
        found.append(step)
    return found


def _kind(node: Node) -> Hashable:
    """Only two of one kind can be partners."""
    if node.role in (Role.DISPLAY, Role.REFERENCE, Role.CELL):
        return node.role
    if known.HEADING.fullmatch(node.name) or known.TABLE.fullmatch(node.name):
        return node.role, bool(known.TABLE.fullmatch(node.name))
    return node.role, node.name.removesuffix("*")


def _own_name(node: Node) -> str:
    """What its author calls it: a reference's key, a row's first cell, or its label."""
    if node.role is Role.REFERENCE:
        return "" if NOTE.fullmatch(node.name) else node.name
    if _is_single(node):
        return node.name
    if node.role is Role.ROW:
        return "".join(leaf.key for leaf in node.children[0].leaves())
    return next((leaf.key for leaf in node.leaves() if leaf.name == r"\label"), "")


def partners(old: list[Node], new: list[Node]) -> Partners:
    """A node that only moved is a partner too, if it may move."""
    old_keys, new_keys = ({node.key for node in side} for side in (old, new))
    before = [n for n in old if not n.is_leaf and (n.key not in new_keys or is_movable(n))]
    after = [n for n in new if not n.is_leaf and (n.key not in old_keys or is_movable(n))]
    names = {node: _own_name(node) for node in (*before, *after)}
    contents = {node: _contents(node) for node in names}
    by_kind: dict[Hashable, list[Node]] = {}
    for node in before:
        by_kind.setdefault(_kind(node), []).append(node)
    scores = []
    for node in after:
        for other in by_kind.get(_kind(node), ()):
            is_named = bool(names[node]) and names[node] == names[other]
            if node.role is Role.REFERENCE and not is_named and (names[node] or names[other]):
                continue  # a citation in deleted words needs the old key
            common = (contents[node] & contents[other]).total()
            share = 2 * common / (contents[node].total() + contents[other].total() or 1)
            if is_named or share >= ALIKE:
                scores.append((is_named + share, node, other))
    found, taken = Partners(), set[Node]()
    for _, node, other in sorted(scores, key=lambda score: -score[0]):
        if node not in found and other not in taken:
            found[node] = other
            taken.add(other)
    return found


def _contents(node: Node) -> Counter[str]:
    """What it prints, less the braces and the like that any two formulas share."""
    printed = (leaf for leaf in node.leaves() if leaf.role is not Role.LAYOUT)
    tokens = (token for leaf in printed for token in leaf.opening)
    return Counter(t.text for t in tokens if t.kind not in BLANK and t.text not in "{}_^$&()")
