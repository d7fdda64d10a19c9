"""How blocks behave in time: standby, shared loads, tests and repairs.

`rules` states that behaviour once. `markov` makes a Markov chain from the rules and `simulation` runs them event by
event. `groups` and parts of `availability` hold closed forms and integrals, which are shortcuts tested against them.
"""
