"""What a person sees. Views make documents from records, and renderers write documents."""
