"""What a system is: blocks, their laws, and the structures built from them."""
