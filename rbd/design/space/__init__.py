"""The designs that a model stands for, their measures, and what is wanted of them."""
