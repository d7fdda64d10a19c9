"""Ways to find the best design, and to prove that it is."""
