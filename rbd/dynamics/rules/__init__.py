"""The one statement of behaviour in time: a state, the events that it enables, and what each of them does.

The form is that of a generalised stochastic Petri net (Ajmone Marsan, Conte and Balbo 1984). The rules never draw a
random number and never read the time. A *driver* does that: `markov.generation` follows every outcome with its rate,
and `simulation.events` draws one. A driver repeats three calls from `events`:

1. `activity` names the law that a block's present state runs on, and `is_armed` the alarms that would have an effect.
2. `expire` ends a block's activity, and `ring` sets off an alarm.
3. `respond` plays out what follows in the same instant. Where that depends on chance it stops with a question, and
   the driver calls it again with the answer.

The rules are kernels: plain functions over the arrays in `tables`, which run interpreted or compiled.
"""
