"""Markov chains made from the rules, for structures whose laws are exponential or Erlang."""
