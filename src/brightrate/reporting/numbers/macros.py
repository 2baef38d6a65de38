"""numbers.tex: a macro for each number, and four that look any number up."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.datasets import Number
from brightrate.reporting.numbers import formatting

HEADING = "% Written by brightrate"
# TeX finds a stopping time by this many digits, so that 0.3 finds 0.30000000000000004.
TIME_DIGITS = 12

# This is expl3, LaTeX's own language. In it spaces do not count, and ~ is a space.
# It must hold no &, which would end the cell of a table. All that finds and rounds a number only
# expands, as siunitx, pgfplots and a PDF's bookmarks need.
LOOKUP = r"""\ExplSyntaxOn
\DeclareDocumentCommand \brValue { o m } { \ensuremath { \br_value:nn {#1} {#2} } }
\DeclareDocumentCommand \brAt { o m m }
  { \br_if_time:nT {#3} { \ensuremath { \br_at:nnn {#1} {#2} {#3} } } }
\cs_set:Npn \brRaw #1 { \br_find:nnn { name } {#1} { \br_use:nn { value } } }
\cs_set:Npn \brRawAt #1#2 { \br_find:nnn { column } {#1} { \br_cell:nnn { \use:n } {#2} } }
\msg_set:nnn { brightrate } { name } { numbers.json~has~no~name~`#1' }
\msg_set:nnn { brightrate } { column } { fig2.csv~has~no~column~`#1' }
\msg_set:nnn { brightrate } { time } { fig2.csv~has~no~stopping~time~`#1' }
\msg_set:nnn { brightrate } { digits } { the~digits~must~be~from~1~to~15,~but~are~`#1' }
\cs_set:Npn \br_error:nn { \msg_expandable_error:nnn { brightrate } }
\cs_set:Npn \br_ten:n #1 { \times 10 \sp {#1} }
\cs_set:Npn \br_text:n #1 { \br_item:nn { br@name@#1 } { 1 } }
% hyperref runs this before it makes a bookmark, which can hold no maths.
\DeclareExpandableDocumentCommand \br_bookmark_value:w { o m } { \use:e { \br_value:nn {#1} {#2} } }
\DeclareExpandableDocumentCommand \br_bookmark_at:w { o m m }
  { \use:e { \br_at:nnn {#1} {#2} {#3} } }
\cs_set:Npn \br_bookmark_ten:n #1 { e #1 }
\cs_set:Npn \br_bookmark_text:n #1
  { \cs_if_exist_use:cF { br@plain@#1 } { \br_item:nn { br@name@#1 } { 1 } } }
\providecommand \pdfstringdefPreHook { }
\tl_gput_right:Nn \pdfstringdefPreHook
  {
    \cs_set_eq:NN \brValue \br_bookmark_value:w \cs_set_eq:NN \brAt \br_bookmark_at:w
    \cs_set_eq:NN \br_ten:n \br_bookmark_ten:n \cs_set_eq:NN \br_text:n \br_bookmark_text:n
  }
% A label holds its caption, which xr-hyper would expand in a text that may lack our macros.
\AddToHook { begindocument / end }
  {
    \cs_if_exist:cT { NR@sanitize@labelname }
      { \tl_gput_right:cn { NR@sanitize@labelname } { \br_shield:c { @currentlabelname } } }
  }
\cs_set:Npn \br_shield:c #1
  { \tl_if_empty:cF {#1} { \tl_set:cx {#1} { \token_to_str:N \unexpanded { \use:c {#1} } } } }
\cs_set:Npn \br_use:nn #1#2 { \use:c { br@#1@#2 } }
\cs_set:Npn \br_item:nn #1#2 { \exp_args:Nv \clist_item:nn {#1} {#2} }
% name or column, its spelling, what to do with it. Some classes set headings in capitals.
% A name is first tried as it was typed, since the package underscore makes a macro of each _.
\cs_set:Npn \br_find:nnn #1#2
  {
    \exp_args:Nne \br_find_word:nnn {#1}
      {
        \cs_if_exist:cTF { br@#1@ \tl_to_str:n {#2} }
          { \tl_to_str:n {#2} } { \exp_args:Ne \tl_to_str:n {#2} }
      }
  }
\cs_set:Npn \br_find_word:nnn #1#2#3
  {
    \cs_if_exist:cTF { br@#1@#2 } { #3 {#2} }
      {
        \exp_args:Nne \br_find_lower:nnnn {#1}
          { \cs_if_exist_use:cF { br@capitals@#2 } { \str_lowercase:n {#2} } } {#2} {#3}
      }
  }
\cs_set:Npn \br_find_lower:nnnn #1#2#3#4
  { \cs_if_exist:cTF { br@#1@#2 } { #4 {#2} } { \br_error:nn {#1} {#3} } }
% digits, name
\cs_set:Npn \br_value:nn #1#2
  { \br_find:nnn { name } {#2} { \IfNoValueTF {#1} { \br_text:n } { \br_rounded:nn {#1} } } }
\cs_set:Npn \br_rounded:nn #1#2
  {
    \use:e
      {
        \exp_not:N \br_print:nnnn {#1} { \br_item:nn { br@name@#2 } { 2 } } { 1 }
          { \br_use:nn { value } {#2} }
      }
  }
% digits, column, time
\cs_set:Npn \br_at:nnn #1#2#3
  {
    \br_find:nnn { column } {#2}
      {
        \IfNoValueTF {#1} { \br_cell:nnn { \br_print:nnnn { 5 } { round } { 0 } } {#3} }
          { \br_cell:nnn { \br_print:nnnn {#1} { round } { 1 } } {#3} }
      }
  }
\cs_set_protected:Npn \br_if_time:nT #1#2
  {
    \exp_args:Nne \regex_match:nnTF { \A \s* (\d+ \.? \d* | \. \d+) ([eE] [-+]? \d+)? \s* \Z } {#1}
      {#2} { \br_error:nn { time } {#1} }
  }
% what to do with the cell, time, column. The column of another run names that run's rows.
\cs_set:Npn \br_cell:nnn #1#2#3
  {
    \exp_args:Ne \br_in_row:nnnn
      {
        br@at@ \br_item:nn { br@column@#3 } { 2 }
        \fp_eval:n { \br_round:nnn {#2} { TIME_DIGITS } { round } }
      }
      {#1} {#2} {#3}
  }
\cs_set:Npn \br_in_row:nnnn #1#2#3#4
  {
    \cs_if_exist:cTF {#1}
      { \exp_args:Nne \use:n {#2} { \br_item:nn {#1} { \br_item:nn { br@column@#4 } { 1 } } } }
      { \br_error:nn { time } {#3} }
  }
% digits, round or ceil, 1 to keep zeros at the end, list of values
\cs_set:Npn \br_print:nnnn #1#2#3#4
  {
    \exp_args:Ne \str_case:nnTF { \tl_trim_spaces:n {#1} }
      { 1{} 2{} 3{} 4{} 5{} 6{} 7{} 8{} 9{} {10}{} {11}{} {12}{} {13}{} {14}{} {15}{} }
      { \exp_args:Ne \tl_tail:n { \br_each:nw { \br_number:nnnn {#1} {#2} {#3} } #4 , \q_nil , } }
      { \br_error:nn { digits } {#1} }
  }
\cs_set:Npn \br_each:nw #1#2 ,
  { \quark_if_nil:nF {#2} { \tl_if_empty:nF {#2} { , #1 {#2} } \br_each:nw {#1} } }
\cs_set:Npn \br_number:nnnn #1#2#3#4
  {
    \fp_compare:nT { #4 < 0 } { - }
    \exp_args:Ne \br_size:nnn { \fp_eval:n { \br_round:nnn {#4} {#1} {#2} } } {#1} {#3}
  }
\cs_set:Npn \br_power:n #1 { ( (#1) = 0 ? 0 : logb ( (#1) = 0 ? 1 : (#1) ) ) }
% value, digits, round or ceil. A tie goes away from zero.
\cs_set:Npn \br_round:nnn #1#2#3
  { #3 (#1, #2 - 1 - \br_power:n {#1} \str_if_eq:nnT {#3} { round } { , (#1) < 0 ? -inf : inf }) }
% rounded value, digits, whether to keep zeros. Very small or large, it gets a power of ten.
\cs_set:Npn \br_size:nnn #1#2#3
  {
    \fp_compare:nTF { -4 <= \br_power:n {#1} < max (#2, 5) }
      { \br_decimals:nnn { abs (#1) } { #2 - 1 - \br_power:n {#1} } {#3} }
      {
        \br_decimals:nnn { abs (#1) / 10 ^ \br_power:n {#1} } { #2 - 1 } {#3}
        \exp_not:N \br_ten:n { \fp_eval:n { \br_power:n {#1} } }
      }
  }
% size, decimals, whether to keep zeros
\cs_set:Npn \br_decimals:nnn #1#2#3
  {
    \fp_compare:nTF { min (#1, #2, #3) > 0 }
      { \fp_eval:n { trunc (#1) } . \br_digits:nnn {#1} { 1 } {#2} }
      { \fp_eval:n {#1} }
  }
% size, this decimal, the last one
\cs_set:Npn \br_digits:nnn #1#2#3
  {
    \fp_eval:n { trunc ( (#1) * 1e#2 ) - 10 * trunc ( (#1) * 1e#2 / 10 ) }
    \fp_compare:nT { #2 < (#3) }
      { \exp_args:Nne \br_digits:nnn {#1} { \int_eval:n { #2 + 1 } } {#3} }
  }
\ExplSyntaxOff""".replace("TIME_DIGITS", str(TIME_DIGITS))


def latex(numbers: Mapping[str, Number], points: Mapping[str, Floats]) -> str:
    """The text of numbers.tex. `points` has the columns of fig2.csv."""
    lines = [f"{HEADING}, in units where gamma_1 = 1 unless a comment says otherwise."]
    lines += own_macros(numbers)
    lines += [
        "",
        r"% \brValue, \brAt, \brRaw and \brRawAt need LaTeX 2020-10 or later.",
        r"\ifdefined\DeclareDocumentCommand\else\endinput\fi",
    ]
    return "\n".join([*lines, tables(numbers, points) + LOOKUP]) + "\n"


def own_macros(numbers: Mapping[str, Number]) -> Iterator[str]:
    """The lines that give each number a macro of its own."""
    for number in numbers.values():
        body = formatting.latex(number["text"])
        yield f"% {number['description']} ({number['source']})"
        yield rf"\newcommand{{{number['macro']}}}{{\ensuremath{{{body}}}}}"


def tables(numbers: Mapping[str, Number], points: Mapping[str, Floats], run: str = "") -> str:
    """What the lookups read. `run` goes before each name of another run, and ends in a slash."""
    rows = _rows(numbers, points, run)
    return "".join(
        rf"\expandafter\def\csname br@{key}\endcsname{{{body}}}" "\n" for key, body in rows
    )


def time_key(T: float) -> str:
    return f"{Decimal(f'{T:.{TIME_DIGITS}g}'):f}"


def _with_errors(points: Mapping[str, Floats]) -> dict[str, Number]:
    """Each sampled point of Fig. 2 with its error, by names like no_feedback@20."""
    return {
        f"{name}@{time_key(T)}": {
            "value": float(value),
            "error": float(error),
            "text": formatting.text(float(value), error),
            "macro": "",
            "description": "",
            "source": "",
        }
        for name in points
        if f"{name}_se" in points
        for T, value, error in zip(points["T"], points[name], points[f"{name}_se"], strict=True)
    }


def _rows(
    numbers: Mapping[str, Number], points: Mapping[str, Floats], run: str
) -> Iterator[tuple[str, str]]:
    numbers = {**numbers, **_with_errors(points)}
    for name, number in numbers.items():
        shown = rf"{{\ensuremath{{{formatting.latex(number['text'])}}}}}"
        shown = number["macro"] if number["macro"] and not run else shown
        yield f"name@{run}{name}", f"{shown},{'ceil' if number.get('limit') else 'round'}"
        yield f"value@{run}{name}", ",".join(map(repr, np.ravel(number["value"]).tolist()))
        if "e" in number["text"] or not number["text"].isascii():
            yield f"plain@{run}{name}", formatting.ascii_only(number["text"])
    for name in (run + name for name in (*numbers, *points)):
        if name not in (name.lower(), name.upper()):
            yield f"capitals@{name.upper()}", name
    for place, name in enumerate(points, start=1):
        yield f"column@{run}{name}", f"{place},{run}" if run else str(place)
    for T, row in zip(points.get("T", ()), np.transpose(list(points.values())), strict=True):
        yield f"at@{run}{time_key(T)}", ",".join(map(repr, row.tolist()))
