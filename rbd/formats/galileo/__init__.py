"""Dynamic fault trees in the Galileo format, with the meaning that the model checker Storm gives them."""
