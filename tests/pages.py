"""Reads the examples out of a page of the manual.

    ```sh       commands, one a line; PORT is the virtual board's
    ```pycon    lines for the board's REPL, each with its output, in which ... matches anything
    ```python   a file, if its first line is "# name.py"; otherwise a script for the host

Comments before a block prepare or shorten it:

    <!-- test first: COMMAND -->      or      <!-- test first: >>> LINE -->
    <!-- test with: OLD => NEW -->
"""

import re
from typing import NamedTuple

SHOWN_ONLY = ("text", "json", "csv")

_PART = re.compile(r"^ *<!-- test (first|with): (.*?) -->$|^( *)```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


class Step(NamedTuple):
    line: int
    kind: str  # "sh", "pycon" or "python"
    text: str
    output: str = ""


def _commands(line, body):
    commands = re.sub(r"\\\n\s*", " ", body).splitlines()
    return [Step(line, "sh", text.strip()) for text in commands if text.strip() and not text.lstrip().startswith("#")]


def _exchanges(line, body):
    first, *exchanges = re.split(r"^>>> ", body, flags=re.MULTILINE)
    assert not first.strip(), f"line {line}: a pycon block starts with >>>"
    steps = []
    for exchange in exchanges:
        source, output = re.match(r"(.*\n(?:\.\.\. .*\n)*)((?s:.*))", exchange).groups()
        steps.append(Step(line, "pycon", source.replace("\n... ", "\n").rstrip(), output))
    return steps


def steps(page):
    """List what a page's text tells its reader to run, in order."""
    found, replacements = [], []
    for match in _PART.finditer(page):
        directive, argument, indent, language, body = match.groups()
        line = page.count("\n", 0, match.start()) + 1
        if directive == "first":
            found += (_exchanges if argument.startswith(">>> ") else _commands)(line, argument + "\n")
        elif directive == "with":
            replacements.append(argument.split(" =>", 1))
        else:
            body = re.sub(f"^{indent}", "", body, flags=re.MULTILINE)
            while replacements:
                old, new = replacements.pop(0)
                assert old in body, f"line {line}: the block has no {old!r}"
                body = body.replace(old, new.strip())
            if language == "python":
                found.append(Step(line, language, body))
            elif language in SHOWN_ONLY:
                hidden = re.search(r"^(>>> |\$ |mpremote |python -m |microstride [a-z-]+( -|$))", body, re.MULTILINE)
                assert not hidden, f"line {line}: a command in a block that is not run"
            else:
                assert language in ("sh", "pycon"), f"line {line}: a block needs a known language"
                found += (_commands if language == "sh" else _exchanges)(line, body)
    return found


def matches(shown, printed):
    """Tell whether a REPL's output is what a page shows. A page may leave out all of it, or a traceback's frames."""
    if "Traceback" in printed:
        printed = printed.strip().splitlines()[-1]
        shown = "".join(shown.strip().splitlines()[-1:])
    elif not shown.strip():
        return True
    pattern = ".*".join(re.escape("".join(part.split())) for part in shown.split("..."))
    return re.fullmatch(pattern, "".join(printed.split())) is not None


def inline(page):
    """List the code in running text."""
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", _PART.sub("", page))]
