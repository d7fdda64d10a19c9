"""Where the places of a wiring go: on rails, in layers, on a grid or as a network."""
