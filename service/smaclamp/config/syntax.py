"""From text to a TOML document, with a remedy for each slip of the pen."""

import re
import tomllib
from typing import Any

from smaclamp.config.problems import Complaint, ConfigError, shown

# A string that is never closed runs to the end of its line or file, which keeps every search linear.
STRING = "|".join(
    (
        r'"""(?:\\.?|[^\\])*?(?:"{3,5}|\Z)',
        r"'''.*?(?:'{3,5}|\Z)",
        r'"(?:\\[^\n]|[^"\\\n])*"?',
        r"'[^'\n]*'?",
    )
)
COMMENT = r"#[^\n]*"

_END = r"(?=\s*(?:[#}\n]|,(?![0-9])|\Z))"
# 1,200 may be 1.2 or 1200, so it is not among the slips that have only one reading.
_THOUSANDS = r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9eE])"
_SLIP = re.compile(
    rf"{STRING}|{COMMENT}"
    rf"|(?P<comma>=[^\S\n]*(?!{_THOUSANDS})[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?){_END}"
    rf"|(?P<flag>=[^\S\n]*(?i:true|false)){_END}"
    r"|(?P<space>[\u00a0\u202f\u200b\ufeff])",
    re.DOTALL,
)
_HINTS = (
    (
        rf"=\s*({_THOUSANDS}){_END}",
        "{0} may have a decimal comma or a thousands separator. Write it with a point, or with no comma.",
    ),
    (
        r"=\s*([-+]?[0-9][0-9.]*(?:[,. '’][0-9]+)*[, '’][0-9][0-9.]*)",  # noqa: RUF001
        "{0} is not a number. Write a point for a decimal comma, and nothing between the thousands.",
    ),
    (r"([“”„«»‘’])", 'the quotation mark {0} is a typographic one. Use ".'),  # noqa: RUF001
    (
        r"=\s*([-+]?\.[0-9]+|[-+]?[0-9]+\.(?![0-9]))",
        "{0} is not a number. Put a digit on each side of the point.",
    ),
    (r"=\s*([-+]?0[0-9]+)", "{0} has a leading zero. Remove it."),
    (r"=\s*([0-9]+(?:\.[0-9]+){2,})", "{0} is text. Put it in double quotes."),
    (
        r"=\s*([-+]?[0-9.]+\s*(?![eE][-+0-9]|x[0-9a-fA-F])(?:[^\W\d_]|[°%])\w*)",
        "{0} is not a number. Leave out the unit: it is in the key's name.",
    ),
    (r"=\s*(?!(?:true|false|nan|inf)\b)([^\W\d][\w.-]*)", "{0} is text. Put it in double quotes."),
    (r"^\s*([\w.-]+)\s*=\s*$", "{0} has no value. Give one, or remove the line."),
    (r"^\s*(```)", "a fence of {0} is Markdown, not TOML. Remove this line."),
    (r"^\s*(;|//)", "a comment does not begin with {0} in TOML. Use #."),
)
_PARSE_BUDGET = 1_000_000
"""How many characters may be parsed in all, in the search for further errors."""


def parse(text: str, source: str) -> tuple[dict[str, Any], str]:
    """The document, and the valid TOML that it came from, line for line. Raises ConfigError."""
    complaints: list[Complaint] = []
    for attempt in range(2 + min(30, _PARSE_BUDGET // (len(text) + 1))):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            if attempt == 0:
                text = _SLIP.sub(_mend, text)
                continue
            lines = text.split("\n")
            found = re.search(r"at line (\d+)", str(error))
            number = int(found[1]) if found else len(text.rstrip().split("\n"))
            line = lines[number - 1]
            complaints.append(Complaint(number, "", _diagnose(line, str(error))))
            # Without a line that stands alone the rest reads the same, so the search can go on.
            if not re.fullmatch(r"\s*[\w.-]+\s*=\s*([^\[\]{}]*|\{.*\}\s*|\[.*\]\s*)", _code(line)):
                break
            text = "\n".join([*lines[: number - 1], "", *lines[number:]])
        except (RecursionError, ValueError):
            complaints.append(Complaint(None, "", "a value is absurdly long or deeply nested. Correct it."))
            break
        else:
            if not complaints:
                return document, text
            break
    raise ConfigError(source, complaints)


def lines_beyond_ascii(text: str) -> list[int]:
    """The lines that have other than ASCII outside their comments."""
    bare = re.sub(rf"({STRING})|{COMMENT}", lambda match: match[1] or "", text, flags=re.DOTALL)
    lines = bare.replace("\xa0", "").split("\n")
    return [number for number, line in enumerate(lines, 1) if not line.isascii()]


def _mend(match: re.Match[str]) -> str:
    if match.lastgroup is None:
        return match[0]
    return re.sub(r"[^!-~]", " ", match[0]).replace(",", ".").lower()


def _code(line: str) -> str:
    """A line without its comment, and with its strings emptied."""
    return re.sub(rf"({STRING})|{COMMENT}", lambda match: '""' if match[1] else "", line[:2000])


def _diagnose(line: str, error: str) -> str:
    if re.search("overwrite|twice|redefine|mutate|Duplicate", error):
        return f"{shown(_code(line).split('=')[0].strip())} repeats a key or a table. Give each only once."
    if "\\" in line and re.search("Unescaped|hex value|Escaped", error):
        return "a backslash in double quotes begins an escape. Put the text in single quotes, or use /."
    for pattern, hint in _HINTS:
        if found := re.search(pattern, _code(line)):
            return hint.format(found[1][:50])
    cause = error.split(" (at ")[0]
    return f"this is not valid TOML ({cause[:1].lower()}{cause[1:]}). Check its quotes, brackets and commas."
