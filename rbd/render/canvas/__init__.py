"""Pictures as geometry, and painting them through Graphviz."""
