"""The TeX that draws the marks. It has the names that latexdiff gave them, which editors know."""

import re

# The log has such a line for each mark that is on a page, and each picture that is framed there.
REPORTED = re.compile(r"(?m)^brightrate mark (\w+)$")
# The old numbers pass for those of another run of this name. The old pictures lie in this folder.
OLD_RUN, OLD_FOLDER = "../", "DIFold/"

# This comes first, since a title may stand in the preamble. Each word is boxed and coloured by
# itself, so no colour can outlive it. A colour has no name, which a heading might set in capitals.
WORDS = r"""\makeatletter
\newbox\DIF@box
\def\DIF@red{\color[rgb]{0.87,0,0}}
\def\DIF@blue{\color[rgb]{0,0,0.87}}
\def\DIF@old{\DIF@red\DIF@plain\DIF@gone}
\def\DIF@new{\DIF@blue\DIF@plain\brNewSide}
\def\DIF@gone{\let\label\@gobble\brOldSide
  \expandafter\@tfor\expandafter\DIF@each\expandafter:\expandafter=\DIF@commands\do
    {\expandafter\DIF@standin\DIF@each}}
\def\DIFoldcommands#1{\def\DIF@commands{\relax#1}}\DIFoldcommands{}
% A command that is no longer defined shows its argument, or else its name.
\def\DIF@standin#1{\ifdefined#1\else\protected\def#1{\@ifnextchar\bgroup{}{\texttt{\string#1}}}\fi}
\def\DIF@plain{\def\Hy@colorlink##1{\begingroup}\renewcommand\textcolor[3][]{##3}}
\def\DIF@strike{\vrule width\wd\DIF@box height.72ex depth\dimexpr.4pt-.72ex\relax}
\def\DIF@under{\dimen@\ifdim\dp\DIF@box>.55ex\dp\DIF@box\else.45ex\fi
  \vrule width\wd\DIF@box height-\dimen@ depth\dimexpr\dimen@+.3pt\relax}
\def\brOldSide{}\def\brNewSide{}
\def\DIF@report#1{\write\m@ne{brightrate mark #1}}
\protected\def\DIFat#1{\gdef\DIF@seen{\DIF@report{#1}}}
\protected\def\DIFadd{\DIF@mark\DIF@new\DIF@under}
\protected\def\DIFdel{\DIF@mark\DIF@old\DIF@strike}
\long\def\DIF@mark#1#2#3{\ifmmode\expandafter\@firstoftwo\else\expandafter\@secondoftwo\fi
  {\mathpalette{\DIF@term#1#2}{#3}}{\leavevmode\DIF@word#1#2{#3}{.4\linewidth}}}
\def\DIF@term#1#2#3#4{\DIF@word#1#2{$\m@th\mathcode`.="013A #3{}#4{}$}\maxdimen}
% What is wider than the last argument gets no line, so that it can still be broken.
\long\def\DIF@word#1#2#3#4{\begingroup\global\let\DIF@seen\@empty
  \setbox\DIF@box\hbox{{#1#3}}%
  \ifdim\wd\DIF@box>\z@\DIF@seen
    \ifdim\wd\DIF@box<#4\hbox{\rlap{\copy\DIF@box}{#1#2}}\else\unhbox\DIF@box\fi
  \fi\endgroup}
\def\DIFchanged#1{\@namedef{DIF@changed@#1}{}}
\protected\def\DIFgap{\ifhmode\hskip.15em\relax\fi}
\protected\def\DIFaddbegin#1{\begingroup\DIF@new\DIF@report{#1}}
\protected\def\DIFdelbegin#1{\begingroup\DIF@old\DIF@report{#1}}
\protected\def\DIFaddend{\endgroup}\let\DIFdelend\DIFaddend
% Between these stands something deleted. It has no number, and leaves each counter as it was.
\protected\def\DIFoldbegin{\begingroup
  \def\@elt##1{\expandafter\ifx\csname c@##1\endcsname\c@page\else
    \global\csname c@##1\endcsname\the\csname c@##1\endcsname\relax\fi}%
  \edef\DIF@counters{\cl@@ckpt}\let\@elt\relax
  \DIF@gone\def\thefigure{--}\def\thetable{--}\def\theequation{--}}
\protected\def\DIFoldend{\DIF@counters\endgroup}
\makeatother
"""

# This ends the preamble. A picture that no command of the text names is known by its checksum.
PICTURES = r"""
\RequirePackage{color}
\makeatletter
\AtBeginDocument{\emergencystretch 3em
  \ifdefined\pdfstringdefDisableCommands\pdfstringdefDisableCommands{%
    \def\DIFadd#1{#1}\def\DIFdel#1{}\def\DIFat#1{}\def\DIFgap{}}\fi
  \let\DIF@setfile\Gin@setfile
  \def\Gin@setfile#1#2#3{%
    \edef\DIF@sum{\csname file_mdfive_hash:n\endcsname{#3}}%
    \ifcsname DIF@changed@\DIF@sum\endcsname
      \DIF@frame\DIF@blue{changed}\DIF@sum{\DIF@setfile{#1}{#2}{#3}}%
    \else\DIF@setfile{#1}{#2}{#3}\fi}}
\def\DIF@frame#1#2#3#4{\leavevmode\begingroup\fboxsep\z@\fboxrule\p@
  \edef\DIF@seen{\noexpand\DIF@report{#3}}\DIF@seen
  \hbox{#1\kern-\p@\fbox{\normalcolor#4}\kern-\p@
    \llap{\fboxsep2\p@\raisebox{3\p@}{\colorbox[gray]{1}{\scriptsize\sffamily#2}}}}\endgroup}
\def\DIF@unframed{\let\Gin@setfile\DIF@setfile}
\protected\def\DIFaddpicture#1#2{\DIF@frame\DIF@blue{changed}{#1}{\DIF@unframed#2}}
\protected\def\DIFdelpicture#1#2{\DIF@frame\DIF@red{removed}{#1}{\DIF@unframed
  \includegraphics[width=.4\linewidth,height=.15\textheight,keepaspectratio]{#2}}}
\def\DIFoldlabel#1#2{\AtBeginDocument{\@ifundefined{r@#1}{\global\@namedef{r@#1}{#2}}{}}}
\def\DIFoldmacro#1#2{\ifdefined#1\else#2\fi}
\makeatother
"""

# Each lookup shows the old number in deleted words, the new in added ones, and both if it moved.
NUMBERS = r"""
\ExplSyntaxOn
\cs_set_eq:NN \br_side:nnn \use_iii:nnn
\cs_set_protected:Npn \brOldSide { \cs_set_eq:NN \br_side:nnn \use_i:nnn }
\cs_set_protected:Npn \brNewSide { \cs_set_eq:NN \br_side:nnn \use_ii:nnn }
\cs_set_protected:Npn \br_marked:nn #1#2
  {
    \char_set_mathcode:nn { `. } { "013A } % dcolumn would end its box at each point
    \br_side:nnn { \ensuremath {#1} } { \ensuremath {#2} }
      {
        \group_begin: % rounding is slow, so each is worked out only once
          \cs_set_eq:NN \br_error:nn \use_none:nn
          \use:c { protected@xdef } \g_br_old_tl {#1} \use:c { protected@xdef } \g_br_new_tl {#2}
        \group_end:
        \tl_if_eq:NNTF \g_br_old_tl \g_br_new_tl { \ensuremath { \g_br_new_tl } }
          {
            \tl_if_empty:NF \g_br_old_tl { \DIFdel { \ensuremath { \g_br_old_tl } } \, }
            \DIFadd { \ensuremath { \g_br_new_tl } }
          }
      }
  }
\DeclareDocumentCommand \brValue { o m }
  { { \br_marked:nn { \br_value:nn {#1} { ../#2 } } { \br_value:nn {#1} {#2} } } }
\DeclareDocumentCommand \brAt { o m m }
  { { \br_marked:nn { \br_at:nnn {#1} { ../#2 } {#3} } { \br_at:nnn {#1} {#2} {#3} } } }
\ExplSyntaxOff
"""
