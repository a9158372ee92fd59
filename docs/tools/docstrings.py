"""Makes Markdown of pkac's docstrings, which are plain text."""

import re
from typing import Any

from griffe import Extension, Object

# A line such as "lower, upper: the obstacles" describes arguments or attributes.
_ENTRY = re.compile(r"^(\w+(?:, \w+)*): ", re.MULTILINE)


class PlainDocstrings(Extension):
    """Entries become a list, and the signs of formulas stay what they are."""

    def on_instance(self, *, obj: Object, **_: Any) -> None:
        if obj.docstring:
            paragraphs = obj.docstring.value.split("\n\n")
            obj.docstring.value = "\n\n".join(map(_markdown, paragraphs))


def _markdown(paragraph: str) -> str:
    if paragraph.startswith("    "):
        return paragraph
    text = re.sub(r"(``.*?``)|[*\[]", lambda match: match[1] or f"\\{match[0]}", paragraph)
    listed = _ENTRY.sub(r"- **\1**: ", text)
    return listed if listed.startswith("- ") else listed.replace("\n- ", "\n\n- ", 1)
