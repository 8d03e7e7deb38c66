"""Text in a form that ignores how it was spelt."""

import re
import unicodedata
from functools import lru_cache

# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)
_NOT_IN_WORDS = re.compile(r"[\W_\u02bb\u02bc]+")


@lru_cache(maxsize=1024)
def folded(text: str) -> str:
    """The letters and digits alone, without case or accents."""
    return _NOT_IN_WORDS.sub(
        "", unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    )
