"""How much a structure carries, and the ordinary structure that works when that meets a demand."""
