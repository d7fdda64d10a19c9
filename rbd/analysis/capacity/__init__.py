"""How much does it carry? The distribution of a system's capacity, and what that means for a demand."""
