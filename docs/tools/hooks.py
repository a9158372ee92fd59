"""What MkDocs adds to the plain pages: the navigation, and the reference."""

import re
from collections.abc import Iterator
from inspect import ismodule
from pathlib import Path
from typing import Any

import commands
from mkdocs.exceptions import PluginError
from pymdownx.slugs import slugify

import pkac

# The public members of the classes that also have others.
_MEMBERS = {
    "pkac.DiscreteProblem": "p mesh source load work integral solve",
    "pkac.Iterate": "eps fluxes slopes",
    "pkac.Mesh": "dim is_surface tags regions volumes diameters measure tag region with_tag "
    "with_region moved refined locate interpolate",
    "pkac.Problem": "components",
    "pkac.Result": "mesh converged u_max gradient history at write to_ngsolve to_dict",
    "pkac.discretization.Refinement": "of prolong inherit",
}
# The classes whose objects only pkac makes.
_RECORDS = {"DiscreteProblem", "Evolution", "Fit", "Iterate", "Result", "State", "Step", "TimeStep"}


def on_config(config: Any) -> None:
    """The navigation lists the pages as the index does. Headings get GitHub's anchors."""
    _, *sections = Path(config.docs_dir, "index.md").read_text(encoding="utf-8").split("\n## ")
    config.nav = [{"Contents": "index.md"}]
    for section in sections:
        if links := re.findall(r"^- \[(.+?)\]\((.+?)\)", section, re.MULTILINE):
            config.nav.append({section.splitlines()[0]: [dict([link]) for link in links]})
    config.mdx_configs.setdefault("toc", {})["slugify"] = slugify(case="lower")


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """The two pages that come from the code."""
    if page.file.src_uri == commands.PAGE.name:
        return commands.page()
    if page.file.src_uri == "reference.md":
        names = re.findall(r"`(\w+)`", markdown[markdown.index("|---") :])
        if differing := set(names) ^ set(pkac.__all__):
            raise PluginError(f"reference.md and pkac.__all__ differ in {sorted(differing)}")
        return "\n\n".join([markdown, *_reference(pkac, names)])
    return markdown


def _reference(module: Any, names: list[str]) -> Iterator[str]:
    yield f"## {module.__name__}"
    public = {name: getattr(module, name) for name in names}
    for name, value in public.items():
        if not ismodule(value):
            path = f"{module.__name__}.{name}"
            options: dict[str, Any] = {"merge_init_into_class": name not in _RECORDS}
            options |= {"members": _MEMBERS[path].split()} if path in _MEMBERS else {}
            yield f"::: {path}\n    options: {options}"
    for value in filter(ismodule, public.values()):
        yield from _reference(value, value.__all__)
