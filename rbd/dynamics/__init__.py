"""Parts whose members depend on each other over time: standby and load-sharing groups, and repair.

The rules below define the groups, for the exact methods here and for simulation alike.

**Standby.** The first `need` members run and the others wait; the group works while `need` members run.

- A waiting block ages by its `dormant` law (by default not at all) and can fail by it, which needs no changeover. It
  takes over at the age at which its life has the same survival probability. The blocks of a waiting sub-system do so
  one by one.
- When a running member fails, the first waiting member that still works takes over: one changeover. Failed spares
  are passed over at no risk. If the changeover fails, the group has failed; no other spare is tried.
- A block with a fixed probability has failed at time 0, or never fails. A first member that has failed at time 0
  needs a changeover at time 0.

**Share.** All members run, each by its own life, and the group works while one does. The failure that leaves just one
running is the only changeover. That survivor then fails at its `alone` rate or, without one, goes on by its own life.

**Switch.** A probability is drawn anew for each changeover. A block ages from time 0 by its own life, and must be up
at the moment of the changeover; one with a fixed probability is drawn once for all changeovers.

**Repair** (Kallweit, report KfK 2468, 1977). Every failed block is repaired at once, independently, and as good as
new: a spare that failed while waiting and the switch too.

- When the repair of a member or of the switch ends and the switch is up, the group is put in order at no risk: the
  first `need` working members in written order run (in a share, all do) and the others wait. So a repaired first
  member takes its place back, and a group that was down after a failed changeover works again.
- A member repaired while the switch is down is held, unable to fail or to run, until the switch is back.
- While the group is down, members that run go on running. The member that a failed changeover did not start waits:
  at its dormant rate in a standby group, and unable to fail in a share.
"""
