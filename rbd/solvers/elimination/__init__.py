"""Networks that branch like a tree, solved by bucket elimination over a tree decomposition. It needs no compiled code.

The vertices are taken away one by one. Each leaves a *table*: the chances of all ways in which the part of the network
behind it can connect its remaining neighbours. The cost is linear in the network's size, and exponential in the width
of the decomposition (Arnborg and Proskurowski 1989; Dechter 1999).
"""
