"""One question about one system per module."""
