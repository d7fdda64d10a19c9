"""Convolutions, Laplace transforms and tables of laws."""
