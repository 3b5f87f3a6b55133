"""The one place where the bytes of a model or a table become text."""

from .errors import ModelError

# Among all code pages a few letters cannot tell which is meant, and a wrong one may swallow a separator.
_EXPECTED = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decoded(data: bytes, shown: str, encoding: str | None = None) -> str:
    """The text with no byte order mark. Unless the encoding is named, a byte that fits none becomes U+FFFD."""
    try:
        text = data.decode(encoding or _encoding_of(data), "strict" if encoding else "replace")
    except LookupError:
        raise ModelError(f"unknown encoding `{encoding}`", hint='try "utf-8" or "cp1252"') from None
    except ValueError:
        raise ModelError(
            f"{shown} is not text in {encoding}", hint="name the encoding it was saved in"
        ) from None
    if "\0" in text:
        raise ModelError(f"{shown} is not a text file", hint="save it as plain text, in UTF-8")
    return text.replace("\ufeff", "")


def _encoding_of(data: bytes) -> str:
    if data.isascii() and b"\0" not in data:
        return "ascii"  # Loading chardet would add a tenth of a second to every start.
    import chardet

    return chardet.detect(data, max_bytes=len(data), include_encodings=_EXPECTED)["encoding"] or "utf-8"
