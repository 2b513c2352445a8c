"""A table as LaTeX that pdflatex takes with the packages booktabs and graphicx."""

import re

_SPECIAL = {
    **{mark: rf"\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # after the end of a row, these two would be read as its options
    "*": "{*}",
    "\n": " ",
    "\N{NO-BREAK SPACE}": "~",
    "\N{EN DASH}": "--",
    "\N{MINUS SIGN}": "$-$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{GREEK SMALL LETTER MU}": r"$\mu$",
    "\N{GREEK SMALL LETTER SIGMA}": r"$\sigma$",
    "\N{GREEK SMALL LETTER CHI}": r"$\chi$",
    "\N{SUBSCRIPT TWO}": "$_2$",
}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "-0123456789")
_LONG = 28  # characters, beyond which a column's text is wrapped


def _escaped(text: str) -> str:
    text = re.sub(r"(?<![\w.])-(?=\d)", "\N{MINUS SIGN}", text).translate(str.maketrans(_SPECIAL))
    return re.sub(f"[{_RAISED}]+", lambda power: f"$^{{{power[0].translate(_LOWERED)}}}$", text)


def latex_table(caption: str, rows: list[dict[str, str]], numeric: tuple[str, ...]) -> str:
    """The columns named in `numeric` are aligned right."""
    long = [n for n in rows[0] if any(len(row[n]) > _LONG and " " in row[n] for row in rows)]
    wrapped = rf"p{{{0.5 / max(len(long), 1):.2f}\linewidth}}"
    columns = "".join("r" if n in numeric else wrapped if n in long else "l" for n in rows[0])
    head, *body = (
        " & ".join(map(_escaped, cells)) + r" \\"
        for cells in (rows[0], *(row.values() for row in rows))
    )
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{_escaped(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
