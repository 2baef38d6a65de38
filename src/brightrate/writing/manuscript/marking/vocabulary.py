"""What the commands and environments of LaTeX and the journals' classes do on the page.

Any other command is taken to print in its place. TeX later says whether it did.
"""

import re


def _commands(names: str) -> re.Pattern[str]:
    return re.compile(rf"\\(?:{'|'.join(names.split())})")


def _environments(names: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{'|'.join(names.split())})\*?")


# Commands that print their last argument. The number of their arguments in braces, if not one:
ARGUMENTS = {r"\href": 2, r"\href@noop": 2, r"\hypertarget": 2, r"\hyperlink": 2, r"\textcolor": 2}
ARGUMENTS |= {r"\bibinfo": 2, r"\bibfield": 2, r"\Eprint": 2, r"\parbox": 2, r"\scalebox": 2}
ARGUMENTS |= {r"\raisebox": 2, r"\rotatebox": 2, r"\adjustbox": 2, r"\captionof": 2}
ARGUMENTS |= {r"\tablenotetext": 2, r"\altaffiltext": 2, r"\colorbox": 2}
ARGUMENTS |= {r"\resizebox": 3, r"\multicolumn": 3, r"\multirow": 3}
HEADING = _commands("part chapter (sub)*section (sub)?paragraph")
FOOTNOTE = _commands("footnote footnotetext")
# These are kept for \maketitle, and may stand in the preamble.
FRONT = _commands("""
    (sub|short|running)?title (short|running|corresponding)?authors? (alt)?affil(iation)? address
    institute date abstract tnotetext fntext cortext
    (key|Key)words? thanks altaffiltext
""")
HOLDER = _commands("""
    (table|sub)?caption captionof acknowledge?ments? table(head|comments|notetext|refs)
    multicolumn multirow centerline (par|resize|scale|rotate|adjust)box subfloat subfigure
""")
# The steps of an algorithm. The first kind is like an item, and the second has a condition.
STEP = re.compile(
    r"(?i)\\(?:statex?|end(?:if|for|while|loop|function|procedure)|require|ensure|repeat|loop|return)|\\E(?:lse|LSE)"
)
CONDITION = re.compile(
    r"\\(?:If|IF|ElsIf|ELSIF|For|FOR|ForAll|FORALL|While|WHILE|Until|UNTIL|Comment|COMMENT)"
)
STYLE = _commands("""
    emph text(bf|it|rm|sf|tt|sc|sl|up|normal|color|superscript|subscript) underline [mf]box enquote
    makebox raisebox colorbox href(@noop)? hyper(target|link) bib(info|field|f?namefont) Eprint
    citenamefont colhead
""")
# These print what their arguments name or mean, which cannot be marked in part.
WHOLE = _commands(r"""
    (?!nocite)\w*[cC]ite\w* \w*[rR]ef(range)? url nolinkurl path doi email ce ensuremath br[A-Z]\w*
    (SI|qty|num)(list|range)? si unit ang fpeval texorpdfstring
""")
DIAGRAM = _commands("Qcircuit xymatrix tikz")
CITES = _commands(r"\w*[cC]ite\w*")
PICTURE = _commands("includegraphics includepdf plot(one|two) epsfig epsfbox includesvg")

# These print nothing. If one comes or goes with the words around it, it is part of that change.
FONT = _commands("""
    bf it rm sf tt sc sl em cal (bf|md)series (it|sl|sc|up)shape (rm|sf|tt)family normalfont tiny
    (script|footnote|normal)size small [lL]arge LARGE [hH]uge boldmath protect
""")
BARE_LAYOUT = _commands("""
    centering ragged(right|left) (no)?indent (new|clear|cleardouble)page (small|med|big)skip
    [hv]fill? newline newblock (flush|ragged)bottom
    sloppy fussy FloatBarrier relax BibitemOpen EOS nonumber notag
    (display|text|script)style over choose atop eqno [aA]nd AND allowbreak
""")
LAYOUT = _commands(r"""
    \w*label \\ tabularnewline cr [hv]space (no)?(page|line)break displaybreak enlargethispage color
    BibitemShut tag index cellcolor intertext
""")
RULE = _commands("""
    hline tableline (top|mid|bottom|col|bot|cmid|special)rule cline hhline addlinespace noalign
    rowcolor end(first)?head end(last)?foot (start|end)data br mr
""")
ROW_END = _commands(r"\\ tabularnewline cr")
# These change what follows them, and an edit of one is always listed.
SETTING = _commands(r"""
    (re)?new(?!page|line|block)[a-z]+ (New|Renew)\w+
    (set|addto|define|usetikz)[a-z]+ Declare\w+ \w+setup \w+set
    (ref)?stepcounter \w*style usepackage RequirePackage documentclass graphicspath input include
    bibliography printbibliography addbibresource nocite addcontentsline mark(both|right) maketitle
    appendix tableofcontents listof\w+ (one|two)column(grid)? (no)?linenumbers makeat(letter|other)
    (begin|end)group [be]group else fi or global long expandafter noexpand selectlanguage begin end
    tablenum tabletypesize tablewidth epsscale pagenumbering linespread \w+spacing numberwithin
""")
# The same, but what they need follows without braces.
PRIMITIVE = _commands(r"""
    if(?!f$)[A-Za-z@]* let [hv]skip kern penalty advance catcode font csname parindent parskip
    (tab|array)colsep itemsep looseness baselineskip
""")
SPACING = _commands(r"[\x20,;:!/-] q?quad (thin|en)space par")
# In a formula, these stand between two terms.
OPERATOR = re.compile(
    r"[-+=<>,]|\\(?:pm|mp|times|cdot|[lg]eq?|ll|gg|neq?|approx|sim(?:eq)?|equiv|propto|to|in"
    r"|[lL]eftarrow|[rR]ightarrow|otimes|oplus|coloneqq)"
)
SIGNS = ("-", "+", r"\pm", r"\mp")

DISPLAY = _environments("""
    equation displaymath eqnarray align flalign alignat gather multline IEEEeqnarray dmath
""")
FLOAT = _environments(r"\w*figure \w*table algorithm")
TABLE = _environments(r"tabular[xy]? (long|deluxe|split|super)\w* tabu array tblr NiceTabular")
BIBLIOGRAPHY = _environments(r"\w*thebibliography")
# A paper has only one of each, wherever it stands.
SINGLE = re.compile(rf"\\(?:title|abstract|keywords)|abstract|{BIBLIOGRAPHY.pattern}")
DRAWING = _environments("tikzpicture tikzcd picture pspicture circuitikz quantikz pgfpicture")
# These only place what they hold, which stays the same text if they come or go.
WRAPPER = _environments("""
    document widetext center flush(left|right) subequations frontmatter linenomath sloppypar small
    footnotesize scriptsize ruledtabular landscape turnpage appendix appendices multicols
    (single|double|onehalf)spac(e|ing) spacing samepage
""")
# What follows the \begin of any other in braces is its argument.
NO_ARGUMENT = _environments("figure table abstract itemize enumerate description quot(e|ation)")
# An author's macro that holds one of these is written out, so that its parts can be marked.
STRUCTURE = "|".join(
    each.pattern
    for each in (HEADING, FOOTNOTE, HOLDER, _commands(r"begin end item label \[ \] \\ nonumber"))
)


def is_holder(command: str) -> bool:
    """Whether it does more than print its argument, and so is never part of a word."""
    return any(kind.fullmatch(command) for kind in (HEADING, FOOTNOTE, FRONT, HOLDER, CONDITION))
