"""The one place where the bytes of a model or a table become text."""

from .errors import ModelError

# Among all code pages a few letters cannot tell which is meant, and a wrong one may swallow a separator.
_EXPECTED = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decoded(data: bytes, shown: str, encoding: str | None = None) -> str:
    return as_utf8(data, shown, encoding).decode()


def as_utf8(data: bytes, shown: str, encoding: str | None = None) -> bytes:
    """The text with no byte order mark. Unless the encoding is named, a byte that fits none becomes U+FFFD."""
    if not encoding and data.isascii() and b"\0" not in data:
        return data  # Loading chardet's models would add a fifth to every start.
    import chardet

    found = encoding or chardet.detect(data, max_bytes=len(data), include_encodings=_EXPECTED)["encoding"]
    try:
        text = data.decode(found or "utf-8", "strict" if encoding else "replace")
    except LookupError:
        raise ModelError(f"unknown encoding `{encoding}`", hint='try "utf-8" or "cp1252"') from None
    except ValueError:
        raise ModelError(
            f"{shown} is not text in {encoding}", hint="name the encoding it was saved in"
        ) from None
    if "\0" in text:
        raise ModelError(f"{shown} is not a text file", hint="save it as plain text, in UTF-8")
    return text.replace("\ufeff", "").encode(errors="replace")
