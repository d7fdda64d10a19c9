"""Closed forms and convolutions for single standby and load-sharing groups."""
