"""Write docs/api.md from the docstrings: python docs/write_api.py"""

import inspect
import re
import textwrap
from pathlib import Path

import twodss
import twodss.widgets

MODULES = ["selectors", "noise", "datasets", "theory", "metrics", "study", "widgets"]
INTRODUCTION = """# API reference

Everything listed here is public and keeps working in later releases. Names that start with an
underscore are not. `help()` shows the same text with examples. Both estimators also have
scikit-learn's `transform`, `get_support`, `get_feature_names_out`, `set_output` and `set_params`.
"""


def signature(function):
    """The call, without annotations."""
    found = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"
    ]
    return str(found.replace(parameters=parameters, return_annotation=found.empty))


def as_markdown(thing):
    """A numpy-style docstring as paragraphs and lists, without its examples."""
    summary, *sections = re.split(r"\n(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            continue
        items = []
        for head, text in re.findall(r"^(\S.*)\n?((?:^ .*\n?)*)", body, flags=re.M):
            name, _, kind = head.partition(" : ")
            if name.endswith("."):
                items.append(f"\n{head}")
            else:
                words = " ".join(text.split())
                items.append(f"- `{name}`" + f" ({kind})" * bool(kind) + f": {words}" * bool(words))
        parts.append(f"*{title}*\n\n" + "\n".join(items))
    return "\n\n".join(parts)


def members(cls):
    for name, member in inspect.getmembers_static(cls):
        function = getattr(member, "fget", None) or getattr(member, "func", None) or member
        function = inspect.unwrap(getattr(function, "__func__", function))
        ours = inspect.isfunction(function) and function.__module__.startswith("twodss")
        if ours and function.__doc__ and not name.startswith("_"):
            is_method = inspect.isfunction(member) or isinstance(member, classmethod)
            yield name + (signature(getattr(cls, name)) if is_method else ""), function


def entry(name, thing, shown):
    built_by_users = (
        not inspect.isclass(thing) or "Attributes" not in thing.__doc__ or hasattr(thing, "fit")
    )
    call = f"{name}{signature(thing)}" if built_by_users else name
    lines = "\n".join(textwrap.wrap(call, 96, subsequent_indent="    "))
    yield f"### {name}\n\n```text\n{lines}\n```\n\n{as_markdown(thing)}"
    if inspect.isclass(thing):
        found = list(members(thing))
        if above := [f"`{function.__name__}`" for _, function in found if function in shown]:
            yield f"As described above, it also has {', '.join(above)}."
        for call, function in found:
            if function not in shown:
                shown.add(function)
                yield f"#### `{name}.{call}`\n\n{as_markdown(function)}"


def page():
    parts, shown = [INTRODUCTION.strip()], set()
    for module in [twodss, *(getattr(twodss, name) for name in MODULES)]:
        parts.append(f"## {module.__name__}\n\n{as_markdown(module)}")
        things = {name: getattr(module, name) for name in module.__all__}
        for name in sorted(things, key=lambda name: not hasattr(things[name], "fit")):
            if callable(things[name]):
                parts += entry(name, things[name], shown)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), "utf-8")
