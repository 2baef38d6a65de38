"""The new text with the old put back into it, and a mark on each word that came or went."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

from brightrate.writing.manuscript.marking import vocabulary as known
from brightrate.writing.manuscript.marking.align import (
    NOTE,
    Alignment,
    Change,
    Pair,
    Partners,
    is_movable,
)
from brightrate.writing.manuscript.marking.listing import Edit, Why
from brightrate.writing.manuscript.marking.tree import UNPRINTED, Node, Role, breaks_paragraph
from brightrate.writing.manuscript.tokens import (
    BLANK,
    Kind,
    Reader,
    Token,
    Tokens,
    plain,
    spellings,
)

ADD, DELETE = r"\DIFadd", r"\DIFdel"
# With more words than this, a change takes its labels, spaces and line breaks with it.
FEW_WORDS = 4
# A line has room for so many deleted tokens of a formula, in so many places. If there are more,
# the old formula stands whole before the new.
FEW_TOKENS, FEW_PLACES = 16, 3
# A word with one of these is only coloured. It cannot be an argument, or could not break in a box.
UNBOXED = ("#", r"\url", r"\nolinkurl", r"\path")
SIZE = re.compile(r"(?:width|height|scale)=[^,\]]*|keepaspectratio|[,\[\]]")
# A deleted formula is set again without these, so an edit of one is listed.
ONCE = (
    r"\Qcircuit",
    r"\xymatrix",
    r"\label",
    r"\tag",
    r"\nonumber",
    r"\notag",
    r"\eqno",
    r"\index",
)


@dataclass(eq=False)
class Mark:
    """What we put into the new text for one edit. Without it, that part is as the author has it."""

    edit: Edit
    number: int
    """TeX reports it when the mark is on a page. Equal edits share one, so that two equal
    affiliations stay equal."""
    in_footnote: bool
    within: str
    """The nearest command around it that we do not know."""
    hides_command: bool = False
    """Whether it keeps a command of the new text from acting on what follows."""

    @property
    def identity(self) -> object:
        """It stays the same if the texts are compared again."""
        return tuple(self.edit.old), tuple(self.edit.new)


@dataclass
class MarkedText:
    pieces: list[tuple[Token, Mark | None]] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    unmarked: list[Edit] = field(default_factory=list)

    def written(self, marks: Collection[Mark]) -> tuple[str, dict[Mark, int]]:
        """The text with only these marks, and the line at which each begins."""
        kept = [(token, mark) for token, mark in self.pieces if not mark or mark in marks]
        texts, lines, line = list(spellings(token for token, _ in kept)), dict[Mark, int](), 1
        for text, (_, mark) in zip(texts, kept, strict=True):
            if mark:
                lines.setdefault(mark, line)
            line += text.count("\n")
        return "".join(texts), lines


class Marker:
    def __init__(
        self,
        old_picture: Callable[[Node], str | None],
        restyled: Collection[str],
        uncited: Collection[str],
    ) -> None:
        """`old_picture` gives the path at which a deleted picture can be shown. The `restyled`
        references differ only in their style, and the `uncited` must not be cited again."""
        self.text = MarkedText()
        self._old_picture, self._restyled, self._uncited = old_picture, restyled, uncited
        self._numbers: dict[tuple[str, str], int] = {}
        self._change = object()
        self._around: list[Node] = []

    def put(self, *parts: Tokens | str, mark: Mark | None = None) -> None:
        for part in parts:
            tokens = [Token(Kind.VERBATIM, part)] if isinstance(part, str) else part
            self.text.pieces += [(token, mark) for token in tokens]

    def compare(self, old: list[Node], new: list[Node], partners: Partners | None = None) -> None:
        """Write the new nodes, with marks."""
        alignment = Alignment(old, new, partners)
        steps = alignment.steps
        moved = {new: old for new, old in alignment.partners.items() if is_movable(new)}
        left, gone = set(moved.values()), list[Node]()
        columns = max((len(node.children) for node in new if node.role is Role.ROW), default=0)
        lead_is_written, last = False, None
        for step, following in zip(steps, [*steps[1:], None], strict=False):
            if isinstance(step, Pair):
                self.put([] if lead_is_written else step.new.lead)
                if last:
                    self._paragraph(last, step)
                self._pair(*step)
                lead_is_written, last = False, step
                continue
            self._change = object()
            # A reference that went comes last, or it would renumber the others.
            gone += [node for node in step.old if node.role is Role.REFERENCE and node not in left]
            deleted = [node for node in step.old if node not in left and node not in gone]
            if not lead_is_written:
                lead_is_written = self._lead_first(deleted, step.new, following)
            is_open = bool(last and last.new.role is Role.ROW and not last.new.closing)
            self._delete(deleted, not lead_is_written, columns, is_open)
            self._add(step.new, not lead_is_written, moved)
            self._list_unprinted(deleted, [node for node in step.new if node not in moved])
            lead_is_written, last = lead_is_written and not step.new, None
        self._delete(gone, with_lead=True)

    def _lead_first(
        self, deleted: list[Node], added: list[Node], following: Pair | Change | None
    ) -> bool:
        """If the first words of a paragraph went, they must stay in that paragraph."""
        pair = following if isinstance(following, Pair) else None
        successor = added[0] if added else pair.new if pair else None
        if not (deleted and successor and successor.starts_paragraph and successor.is_inline):
            return False
        if not deleted[0].starts_paragraph or (pair and not added and pair.old.starts_paragraph):
            return False
        self.put(successor.lead)
        return True

    def _paragraph(self, last: Pair, this: Pair) -> None:
        """A paragraph that was split or joined, with no word changed, gets a pilcrow."""
        was, now = breaks_paragraph(last.old, this.old), breaks_paragraph(last.new, this.new)
        if was != now:
            self._change = object()
            start = this.new.opening[0]
            sign = [start._replace(kind=Kind.COMMAND, text=r"\par")]
            mark = self._mark([] if now else sign, sign if now else [])
            self.put(rf"{ADD if now else DELETE}{{\DIFat{{{mark.number}}}\P}} ", mark=mark)

    def _mark(self, old: Tokens, new: Tokens) -> Mark:
        number = self._numbers.setdefault((plain(old), plain(new)), len(self._numbers) + 1)
        edit = Edit(old, new, Why.UNMARKED, self._change)
        commands = [node.name for node in self._around if node.role is Role.COMMAND]
        in_footnote = any(map(known.FOOTNOTE.fullmatch, commands))
        self.text.marks.append(mark := Mark(edit, number, in_footnote, _last_unknown(commands)))
        return mark

    def _list(self, old: Tokens, new: Tokens, why: Why = Why.SETTING) -> None:
        # BibTeX wrote those files, and all else in them follows from the words that are marked.
        if (old or new) and not (old or new)[0].file.endswith(".bbl"):
            self.text.unmarked.append(Edit(old, new, why, object()))

    def _list_unprinted(self, deleted: list[Node], added: list[Node]) -> None:
        def unprinted(nodes: list[Node]) -> list[Node]:
            printed = [node for node in nodes if node.role not in UNPRINTED]
            is_large = len(printed) > FEW_WORDS or not all(node.is_inline for node in printed)

            def is_part_of_it(node: Node) -> bool:
                if node.role is Role.ITEM or known.STEP.fullmatch(node.name):
                    return bool(printed)
                return node.role is not Role.SETTING and (is_large or node.role is not Role.LAYOUT)

            return [node for node in nodes if not is_part_of_it(node)]

        old, new = unprinted(deleted), unprinted(added)
        if [node.key for node in old] != [node.key for node in new]:
            self._list(_joined(old), _joined(new))

    # What stays.

    def _pair(self, old: Node, new: Node) -> None:
        if old.key == new.key or (new.role is Role.REFERENCE and new.name in self._restyled):
            self.put(new.tokens())
        elif new.role is Role.PICTURE:
            self._picture(old, new)
        elif new.role in (Role.FORMULA, Role.DISPLAY):
            self._formula(old, new)
        else:
            # A row's end, a cell's & and a key's comma follow from their places.
            shells = {re.sub(r"^[&,]|^\\\\$", "", node.shell) for node in (old, new)}
            if len(shells) > 1 and not (new.role is Role.REFERENCE and NOTE.fullmatch(new.name)):
                self._list(_shell(old), _shell(new))
            self.put(new.opening)
            self._around.append(new)
            if new.role is Role.ROW and len(old.children) == len(new.children):
                for before, after in zip(old.children, new.children, strict=True):
                    self.put(after.lead)
                    self._pair(before, after)
            else:
                self.compare(old.children, new.children)
            self._around.pop()
            self.put(new.closing)

    def _picture(self, old: Node, new: Node) -> None:
        # Another size is layout, but another crop or page is another picture.
        options = {SIZE.sub("", node.shell.rpartition("{")[0]) for node in (old, new)}
        if new.look and old.look == new.look and len(options) == 1:
            self._list(old.opening, new.opening)
            self.put(new.opening)
        else:
            self._framed(new, old.opening)

    def _framed(self, picture: Node, old: Tokens) -> None:
        self._change = object()
        mark = self._mark(old, picture.opening)
        self.put(rf"\DIFaddpicture{{{mark.number}}}{{", mark=mark)
        self.put(picture.opening)
        self.put("}", mark=mark)

    def _formula(self, old: Node, new: Node) -> None:
        steps = Alignment(old.children, new.children).steps
        changes = [step for step in steps if isinstance(step, Change)]
        before = [node for step in changes for node in step.old]
        after = [node for step in changes for node in step.new]
        deleted = [node for node in before if node.role is Role.WORD]
        is_arranged = any(n.role is Role.LAYOUT and n.name not in ONCE for n in before + after)
        size = sum(token.kind not in BLANK for node in deleted for token in node.opening)
        places = sum(bool(step.old) for step in changes)
        is_whole = bool(deleted) and (is_arranged or size > FEW_TOKENS or places > FEW_PLACES)
        self._change = object()
        if is_whole:
            self._delete([old], with_lead=False)
        if is_whole and new.role is Role.FORMULA:
            self._add([new], with_lead=False)
            return
        if not is_whole and old.shell != new.shell:
            self._list(_shell(old), _shell(new))
        # The old formula shows how it was arranged, but has no labels.
        gone, come = (
            [n for n in side if n.role is Role.LAYOUT and (n.name in ONCE or not is_whole)]
            for side in (before, after)
        )
        if [node.key for node in gone] != [node.key for node in come]:
            self._list(_joined(gone), _joined(come))
        self.put(new.opening)
        for step in steps:
            if isinstance(step, Pair):
                self.put(step.new.lead, step.new.opening)
                continue
            if (words := [node for node in step.old if node.role is Role.WORD]) and not is_whole:
                self._struck_terms(words, self._mark(_joined(words), []))
            self._added_terms(step.new)
        self.put(new.closing)

    # What came.

    def _add(self, nodes: list[Node], with_lead: bool, moved: Mapping[Node, Node] = {}) -> None:
        for run in _runs(nodes):
            node = run[0]
            self.put(node.lead if with_lead or node is not nodes[0] else [])
            if node in moved:
                if not NOTE.fullmatch(node.name):
                    self._list([], _shell(node), Why.MOVED)
                self._pair(moved[node], node)
            elif node.role in (Role.WORD, Role.LISTING):
                mark = self._mark([], _joined(run))
                mark.hides_command = not _is_plain(node)
                self._words(run, ADD, mark, owner=None)
            elif node.role is Role.PICTURE:
                self._framed(node, [])
            elif node.role is Role.ITEM and (label := _label(node)):
                self.put(node.opening[: -len(label) - 1])
                self._words([Node(Role.WORD, "", label)], ADD, self._mark([], label), owner=None)
                self.put(node.opening[-1:])
            elif node.role in (Role.FORMULA, Role.DISPLAY):
                self.put(node.opening)
                self._added_terms(node.children)
                self.put(node.closing)
            else:
                self.put(node.opening)
                self._around.append(node)
                self._add(node.children, with_lead=True)
                self._around.pop()
                self.put(node.closing)
                for drawing in (
                    each for each in node.children if known.DRAWING.fullmatch(each.name)
                ):
                    self._list([], drawing.opening)

    def _words(self, run: list[Node], macro: str, mark: Mark, owner: Mark | None) -> None:
        """`owner` is the mark to which the words themselves belong, if they were deleted."""
        for node in run:
            self.put([] if node is run[0] else node.lead, mark=owner)
            report = rf"\DIFat{{{mark.number}}}" if node is run[0] else ""
            if any(token.kind is Kind.VERBATIM or token.text in UNBOXED for token in node.opening):
                ends = rf"{macro}begin{{{mark.number}}}", rf"{macro}end{{}}"
                ends = (ends[0], f"\n{ends[1]}\n") if node.role is Role.LISTING else ends
            else:
                ends = f"{macro}{{{report}", "}"
            self.put(ends[0], mark=mark)
            self.put(self._citing_none(node) if owner else node.opening, mark=owner)
            self.put(ends[1], mark=mark)

    def _citing_none(self, word: Node) -> Tokens | str:
        """A deleted word, or else the keys that it cites, if one of those is no longer cited."""
        keys = re.findall(r"[^\s{},]+(?=[,}])", word.key)
        if any(known.CITES.fullmatch(t.text) for t in word.opening) and set(keys) & set(
            self._uncited
        ):
            return rf"\texttt{{[\detokenize{{{', '.join(keys)}}}]}}"
        return word.opening

    def _added_terms(self, nodes: list[Node]) -> None:
        for run in _summands(nodes):
            self.put(run[0].lead)
            if run[0].role is Role.LAYOUT:
                self.put(run[0].opening)
                continue
            mark = self._mark([], _joined(run))
            self.put(rf"{ADD}{{\DIFat{{{mark.number}}}", mark=mark)
            self.put(_joined(run))
            self.put("}", mark=mark)

    # What went. It is set again without its labels, and must not change any number.

    def _delete(
        self, nodes: list[Node], with_lead: bool, columns: int = 0, is_open: bool = False
    ) -> None:
        """In a table of so many `columns`, whose last row may still be open."""
        has_words = any(node.role not in UNPRINTED for node in nodes)
        lead = Tokens()
        for run in _runs(nodes):
            node = run[0]
            # The space before what is left out may be all that parts two words.
            if (with_lead or node is not nodes[0]) and not (lead and _is_glued(node)):
                lead = node.lead
            if node.role in UNPRINTED and not (node.role is Role.ITEM and has_words):
                continue
            if node.role is Role.PICTURE and not self._old_picture(node):
                self._list(node.opening, [], Why.UNMARKED)
                continue
            is_blank = not node.is_leaf and all(leaf.role in UNPRINTED for leaf in node.leaves())
            if is_blank or node.role is Role.VALUE:
                self._list(node.tokens(), [])
                continue
            mark = self._mark(_joined(run), [])
            mark.within = _last_unknown(_commands(node)) or mark.within
            self.put(lead, mark=mark)
            lead = []
            if node.role is Role.ITEM:
                self._struck_item(node, mark)
            elif node.role is Role.ROW:
                self.put(r"\\" if is_open else "", mark=mark)
                self._struck_row(node, mark, columns)
                is_open = False
            elif node.role is Role.CELL:
                self.put(rf"\ {DELETE}{{$|$}}\ ", mark=mark)  # its column is gone
                self._struck(node.children, mark)
            elif node.is_leaf or _acts_beyond_itself(node):
                self._struck(run, mark, with_lead=False)
            else:
                self.put(r"\DIFoldbegin{}", mark=mark)
                self._struck(run, mark, with_lead=False)
                self.put(r"\DIFoldend{}" if node.is_inline else "\\DIFoldend\n", mark=mark)
            if node.is_inline and run[-1] is nodes[-1]:
                self.put(r"\DIFgap{}", mark=mark)

    def _struck(self, nodes: list[Node], mark: Mark, with_lead: bool = True) -> None:
        for run in _runs(nodes):
            node = run[0]
            self.put(node.lead if with_lead else [], mark=mark)
            if node.role in (Role.WORD, Role.LISTING):
                self._words(run, DELETE, mark, owner=mark)
            elif node.role is Role.PICTURE:
                if path := self._old_picture(node):
                    self.put(rf"\DIFdelpicture{{{mark.number}}}{{{path}}}", mark=mark)
            elif node.role is Role.ITEM and _label(node):
                self._struck_item(node, mark)
            elif node.role is Role.ROW:
                self._struck_row(node, mark, len(node.children), is_last=not node.closing)
            elif node.role in (Role.FORMULA, Role.DISPLAY):
                opening, closing = _unnumbered(node)
                self.put(opening, mark=mark)
                self._struck_terms(node.children, mark)
                self.put(closing, mark=mark)
            elif not node.is_leaf:
                opening, closing = _deleted_shell(node)
                self.put(opening, mark=mark)
                self._struck(node.children, mark)
                self.put(closing, mark=mark)
            elif not node.name.endswith("label") and _is_local(node):
                self.put(node.opening, mark=mark)

    def _struck_item(self, item: Node, mark: Mark) -> None:
        start = rf"\item[{DELETE}{{\DIFat{{{mark.number}}}"
        self.put(start, _label(item) or "--", "}]", mark=mark)

    def _struck_row(self, row: Node, mark: Mark, columns: int, is_last: bool = False) -> None:
        """The cells for which the table no longer has a column share its last."""
        fits = len(row.children) <= columns
        for number, cell in enumerate(row.children):
            plain_start = "" if not number else " & " if number < columns else r"\ "
            self.put(*([cell.lead, cell.opening] if fits else [plain_start]), mark=mark)
            self._struck(cell.children, mark)
            self.put(cell.closing if fits else [], mark=mark)
        self.put("" if is_last else "\\\\\n", mark=mark)

    def _struck_terms(self, nodes: list[Node], mark: Mark) -> None:
        for run in _summands(nodes):
            self.put(run[0].lead, mark=mark)
            if run[0].role is Role.WORD:
                self.put(rf"{DELETE}{{\DIFat{{{mark.number}}}", _joined(run), "}", mark=mark)
            elif run[0].name not in ONCE:
                self.put(run[0].opening, mark=mark)


def _joined(nodes: list[Node]) -> Tokens:
    """Their tokens, without the first one's lead."""
    tokens = [token for node in nodes for token in (*node.lead, *node.tokens())]
    return tokens[len(nodes[0].lead) :] if nodes else []


def _shell(node: Node) -> Tokens:
    ends = [*node.opening, *node.closing]
    return (
        [*node.opening, ends[0]._replace(kind=Kind.TEXT, text="…"), *node.closing] if ends else []
    )


def _is_glued(node: Node) -> bool:
    return all(token.kind is Kind.NOTHING for token in node.lead)


def _label(item: Node) -> Tokens:
    """What it has in brackets."""
    return (item.name == r"\item" and Reader(item.opening[1:]).group("[]", over_spaces=True)) or []


def _commands(node: Node) -> list[str]:
    inner = [name for child in node.children for name in _commands(child)]
    return [node.name, *inner] if node.role is Role.COMMAND else inner


def _last_unknown(commands: list[str]) -> str:
    unknown = (
        n for n in reversed(commands) if not (known.is_holder(n) or known.STYLE.fullmatch(n))
    )
    return next(unknown, "")


def _is_plain(node: Node) -> bool:
    return node.role is Role.WORD and all(token.kind is Kind.TEXT for token in node.opening)


def _runs(nodes: list[Node]) -> Iterator[list[Node]]:
    """Plain words in a row share a mark. Any other node may fail, and so has its own."""
    for is_plain, group in groupby(nodes, _is_plain):
        run = list(group)
        yield from [run] if is_plain else ([node] for node in run)


def _summands(nodes: list[Node]) -> list[list[Node]]:
    """The terms between two operators share a mark, and a line may still break at each of those."""
    runs: list[list[Node]] = []
    for node in nodes:
        is_factor = node.role is Role.WORD and node.name == "$"
        if is_factor and runs and runs[-1][0].role is Role.WORD:
            runs[-1].append(node)
        else:
            runs.append([node])
    return runs


def _acts_beyond_itself(node: Node) -> bool:
    """Whether it would lose its effect within a group."""
    is_kept = known.HEADING.fullmatch(node.name) or known.FRONT.fullmatch(node.name)
    return node.role is Role.REFERENCE or bool(is_kept)


def _is_local(node: Node) -> bool:
    """Whether a command that prints nothing may be set again within what was deleted."""
    if known.STEP.fullmatch(node.name):
        return node.name.lower() == r"\state"  # its loops are gone
    return node.role is not Role.SETTING or node.name.startswith((r"\set", r"\renew", r"\table"))


def _unnumbered(formula: Node) -> tuple[Tokens | str, Tokens | str]:
    if not known.DISPLAY.fullmatch(formula.name):
        return formula.opening, formula.closing
    if (name := formula.name.removesuffix("*")) in ("equation", "displaymath"):
        return r"\[", r"\]"
    arguments = plain(formula.opening).partition("}")[2]
    return rf"\begin{{{name}*}}{arguments}", rf"\end{{{name}*}}"


def _deleted_shell(node: Node) -> tuple[Tokens | str, Tokens | str]:
    if known.HEADING.fullmatch(node.name):
        return f"{node.name}*{{", "}"
    if known.FOOTNOTE.fullmatch(node.name):
        return rf"{DELETE}{{[}}", rf"{DELETE}{{]}}"
    if node.name.startswith(r"\href") or known.CONDITION.fullmatch(node.name):
        return "{", "}"
    if node.role is Role.REFERENCE and NOTE.fullmatch(node.name):
        return rf"\bibitem{{old{node.name}}}", ""
    return node.opening, node.closing
