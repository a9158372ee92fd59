"""Text in which keywords start sections."""

import re


def split_at(keyword: re.Pattern[str], text: str) -> list[tuple[str, str]]:
    """Each keyword, which is the pattern's one group, with the text up to the next one."""
    parts = keyword.split("\n" + text)
    return list(zip(parts[1::2], parts[2::2], strict=True))
