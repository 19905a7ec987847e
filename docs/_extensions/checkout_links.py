"""Show a link to a page or folder outside docs/ as its path, since the site does not have it."""

from pathlib import Path

from docutils import nodes
from sphinx import addnodes


def _name_paths(app, doctree):
    docs = Path(app.srcdir)
    page = Path(app.env.doc2path(app.env.docname))
    for link in list(doctree.findall(addnodes.pending_xref)):
        if link["reftype"] != "myst":
            continue
        path = (page.parent / link["reftarget"]).resolve()
        if link["refdomain"] == "doc":  # Its target starts from docs/, and has lost its suffix.
            path = (docs / f"{link['reftarget']}.md").resolve()
        if path.exists() and not path.is_relative_to(docs):
            name = nodes.literal(text=path.relative_to(docs.parent).as_posix())
            link.replace_self(
                nodes.inline("", "", *link.children, nodes.Text(" ("), name, nodes.Text(")"))
            )


def setup(app):
    app.connect("doctree-read", _name_paths)
    return {"parallel_read_safe": True}
