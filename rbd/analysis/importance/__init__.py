"""Which block matters, by seven measures."""
