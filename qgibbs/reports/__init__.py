"""What a person sees. Views make documents from records, and renderers write documents."""

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
