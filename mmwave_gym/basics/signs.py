"""Signs that some encodings lack, such as the one that Windows writes files and pipes in."""

import codecs
import locale
import sys

SPELT_OUT = "mmwave-spelt-out"  # the name of an error handler for encoding
_SPELLINGS = {"→": "->", "−": "-", "γ": "gamma", "σ": "sigma", "×": "x", "±": "+/-", "…": "..."}


def arrow() -> str:
    """The sign for a link, in a form that `print` and `open` can write here."""
    encodings = (getattr(sys.stdout, "encoding", None) or "utf-8", locale.getpreferredencoding(False))
    return "→" if all("→".encode(encoding, "ignore") for encoding in encodings) else _SPELLINGS["→"]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    signs = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(sign) or ascii(sign)[1:-1] for sign in signs), error.end


codecs.register_error(SPELT_OUT, _spell_out)
