"""Series-parallel reduction of wirings."""
