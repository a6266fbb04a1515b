"""Users' text and names as LaTeX that prints them and does nothing else."""

from __future__ import annotations

import re

GREEK = dict(zip(
    (
        "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu",
        "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
        "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
    ),
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
))  # fmt: skip

# A short Russian subscript needs no underscore: λс, Tк. A Latin letter that looks Russian may be a slip in a word.
_RUSSIAN_SCRIPT = r"([α-ωΑ-Ω]|[A-Za-z](?<![ABCEHKMOPTXaceopxy])|[KPT](?=.{1,2}$))([а-яё]{1,3})"

_SYMBOLS = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),
    "ε": r"\varepsilon", "φ": r"\varphi", "ς": r"\varsigma", "µ": r"\mu", "<": "<", ">": ">", "|": "|", "−": "-",
    "×": r"\times", "·": r"\cdot", "→": r"\rightarrow", "≈": r"\approx", "≤": r"\leq", "≥": r"\geq", "∞": r"\infty",
    **{digit: f"{{}}_{i}" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}  # fmt: skip
_ESCAPES = str.maketrans({
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: rf"\ensuremath{{{symbol}}}" for c, symbol in _SYMBOLS.items()},
    **dict.fromkeys(map(chr, (*range(32), 127)), " "),
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", '"': "''",
})  # fmt: skip


def latex_text(text: str) -> str:
    """For text mode. Greek needs no package; Cyrillic is left as it is, for the document's fonts."""
    return text.translate(_ESCAPES)


def name_parts(name: str) -> tuple[str, str]:
    """A name as a symbol and its subscript: `lambda_h` is (λ, h), `T1` is (T, 1) and `S[1,2]` is (S, 1,2)."""
    name = name.translate(str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
    stem, _, indices = name.removesuffix("]").partition("[")
    base, *lower = [part for part in stem.split("_") if part] or [stem]
    numbered = re.fullmatch(r"(\D+)(\d+)", base) or re.fullmatch(_RUSSIAN_SCRIPT, base)
    if numbered and (len(numbered[1]) == 1 or numbered[1] in GREEK):
        base, lower = numbered[1], [numbered[2], *lower]
    if len(base) > 1 and base not in GREEK and lower:
        base, lower = stem, []  # words joined by _ are a long name, not a symbol with a subscript
    return GREEK.get(base, base), ",".join(GREEK.get(part, part) for part in (*lower, indices) if part)


def latex_name(name: str) -> str:
    """For math mode: one letter is italic, and a word is upright."""

    def word(text: str) -> str:
        if len(text) == 1 and (text in _SYMBOLS or (text.isascii() and text.isalnum())):
            return _SYMBOLS.get(text, text)
        if re.fullmatch(r"[-0-9,]+", text):
            return text
        if re.fullmatch(r"[A-Za-z0-9,]+", text):
            return rf"\mathrm{{{text}}}"
        return rf"\text{'it' if len(text) == 1 else 'rm'}{{{latex_text(text)}}}"

    base, subscript = name_parts(name)
    return f"{word(base)}_{{{word(subscript)}}}" if subscript else word(base)
