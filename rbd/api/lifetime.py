"""How long a system lasts, how much of the time it is up, and how likely it is to stay safe."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rbd.api.base import SystemBase, Value

if TYPE_CHECKING:
    from collections.abc import Sequence

    from rbd.analysis.availability import Availability
    from rbd.analysis.life import Life, Lives
    from rbd.analysis.safety import Safety
    from rbd.files import FilePath


class Lifetime(SystemBase):
    def mttf(self, *, with_repair: bool = False, age: Value | None = None) -> float:
        """The mean time to failure in hours, which may be infinite; with an `age`, the mean remaining life.

        `with_repair` lets repairs go on until the system's first failure.
        """
        from rbd.analysis.life import mttf

        return mttf(self._diagram, self._plan, with_repair=with_repair, age=self._given(age))

    def life(
        self,
        time: Value | None = None,
        *,
        with_repair: bool = False,
        age: Value | None = None,
        b_lives: Sequence[float] = (),
        until: Value | None = None,
        points: int = 101,
        plot: FilePath | None = None,
        csv: FilePath | None = None,
    ) -> Life:
        """MTTF, median, B10 and the further `b_lives` (percentages), the values at `time`, and the curves.

        With an `age`, all is conditional on surviving to it, and times count from it. The curves have `points` times
        from 0 to `until`. `plot` draws them as SVG, PNG or PDF, and `csv` writes them.
        """
        options: dict[str, Any] = {"with_repair": with_repair, "age": age, "b_lives": b_lives, "until": until}
        return self.life_beside(time=time, points=points, plot=plot, csv=csv, **options).systems[0]

    def life_beside(
        self,
        *others: Lifetime,
        time: Value | None = None,
        with_repair: bool = False,
        age: Value | None = None,
        b_lives: Sequence[float] = (),
        until: Value | None = None,
        points: int = 101,
        plot: FilePath | None = None,
        csv: FilePath | None = None,
    ) -> Lives:
        """`life` for this system and others, in one table, one plot and one CSV file."""
        from rbd.analysis.life import lives
        from rbd.render.charts import life as curves

        if plot is not None:
            curves.check_plot_name(plot)
        result = lives(
            [(system._diagram, system._plan) for system in (self, *others)],
            self._hours(time),
            with_repair=with_repair,
            age=self._given(age),
            b_lives=b_lives,
            until=self._given(until),
            points=points,
        )
        if plot is not None:
            curves.plot_lives(result.systems, plot)
        if csv is not None:
            curves.write_lives(result.systems, csv)
        return result

    def availability(self, time: Value | None = None) -> Availability:
        """Availability, failure frequency and downtime in the long run, and the point availability at `time`."""
        from rbd.analysis.availability import availability

        return availability(self._diagram, self._plan, self._hours(time))

    def safety(self, time: Value | None = None) -> Safety:
        """S(time), mean safe time, PFDavg, PFH and the SIL band, under dangerous, undetected failures only."""
        from rbd.analysis.safety import safety

        return safety(self._diagram, self._plan, self._hours(time))

    def _given(self, time: Value | None) -> float | None:
        return None if time is None else self._hours(time)
