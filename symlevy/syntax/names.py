"""How names are spelt in text, in Unicode and in LaTeX."""

import re
import unicodedata

GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
    *("nu", "xi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta"),
    *("Lambda", "Xi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"),
    *("varepsilon", "vartheta", "varrho", "varphi"),
)
_LETTERS = {
    unicodedata.lookup(
        f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name.upper().replace('MBDA', 'MDA')}"
    ): name
    for name in (*GREEK, "pi")
    if not name.startswith("var")
}


# A name with an accent, a font, a star or a compound subscript, as the reader of claims spells it.
_MARKS = "tilde|bar|hat|check|d?dot|vec|underline|math(?:bb|cal|bf|it|rm)|dagger|infty"
_COMMAND = rf"\\(?:{'|'.join(GREEK)}|{_MARKS})(?![A-Za-z])"
_DECORATED = re.compile(
    rf"(?=.*[\\^,+-])(?:{_COMMAND}|[A-Za-z0-9^*_,+()-]|\{{(?:{_COMMAND}|[A-Za-z0-9])+\}})+"
)


def canonical(name: str) -> str:
    """The one spelling of a name: λ is lambda, and K₁ is K1."""
    return re.sub(r"[^\x00-\x7f]", lambda m: _LETTERS.get(m[0], m[0]), unicodedata.normalize("NFKC", name))


def in_unicode(name: str) -> str:
    """For prose: lambda is λ, and K_1 is K₁."""
    base, _, subscript = name.partition("_")
    letter = next((letter for letter, spelt in _LETTERS.items() if spelt == base), base)
    return letter + (
        "".join(chr(0x2080 + int(d)) for d in subscript) if subscript.isdecimal() else name[len(base) :]
    )


def _word(word: str, font: str) -> str:
    if word in GREEK:
        return "\\" + word
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    safe = re.sub(r"[^A-Za-z0-9_]", lambda m: f"U{ord(m[0]):04X}", word).replace("_", r"\_")
    return rf"\{font}{{{safe}}}"


def latex_name(name: str) -> str:
    """A symbol in LaTeX. Different names never look the same, and none is taken for an accent."""
    if _DECORATED.fullmatch(name):
        base, _, subscript = name.partition("_")
        base, star, mark = base.partition("^")
        head = latex_name(base) if base.isalpha() else base
        return (
            head
            + (f"^{{{mark}}}" if star else "")
            + (
                f"_{{{_word(subscript, 'mathrm') if subscript.isalnum() else subscript}}}"
                if subscript
                else ""
            )
        )
    if name == "e":
        return r"\mathit{e}"  # a bare e is the base of the exponential
    base, _, subscript = name.partition("_")
    if not (base and subscript):
        return _word(name, "mathit")
    return f"{_word(base, 'mathit')}_{{{_word(subscript, 'mathrm')}}}"
