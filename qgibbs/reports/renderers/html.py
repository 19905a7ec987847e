"""A document as one HTML page that needs no other file, no network and no script."""

from importlib import resources

from qgibbs.reports.document import Document, printable


def render(document: Document) -> str:
    from jinja2 import Environment, StrictUndefined  # only this format waits for it
    from markupsafe import Markup

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(document=document)
