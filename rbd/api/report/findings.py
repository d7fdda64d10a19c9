"""Running the analyses of a page, and handing their results to the renderer."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from rbd.analysis.bounds import bounds
from rbd.analysis.estimating import Effort
from rbd.analysis.estimating import answer as estimate
from rbd.analysis.fault_tree import top_event
from rbd.analysis.reliability import Reliability, reliability
from rbd.api.base import SystemBase
from rbd.api.converting import as_rbd_text
from rbd.api.report.mission_topics import MISSION_TOPICS, MISSION_WEAKEST, mission_answer
from rbd.api.report.topics import TOPICS, WEAKEST, Topic
from rbd.errors import Location, Problem, RbdError
from rbd.files import FilePath, write_file
from rbd.model.uncertain import deviates_used
from rbd.plan.steps import Plan
from rbd.render.output import file_kind
from rbd.render.report import answer, listing, page, pictures, sections
from rbd.render.report.parts import Answer, Headline, Missing, Picture, Section
from rbd.render.report.subject import Subject
from rbd.resources import Budget

if TYPE_CHECKING:
    from rbd.api.report.ranges import Ranges

T = TypeVar("T")

_NO_ANSWER = Missing("it needs the exact answer")


def check_seconds(seconds: float) -> None:
    if not seconds > 0:
        raise RbdError(f"the time for each analysis cannot be {seconds} seconds", hint="Give a positive number.")


def attempt(work: Callable[[], T], seconds: float) -> T | Missing:
    """The result of `work`, or why there is none. It is stopped when it first reports progress after `seconds`."""
    try:
        with Budget(seconds).enforced():
            return work()
    except RbdError as error:
        return Missing(error.message, error.hint)
    except MemoryError:
        return Missing("the machine ran out of memory")
    return Missing(f"it takes more than the {seconds:g} s allowed", "Allow more with --seconds.")


class Findings:
    """Each result is computed when first wanted, within `seconds`, or else is `Missing`.

    If blocks are down, the headlines are compared with those of the `intact` system.
    """

    def __init__(self, system: SystemBase, hours: float | None, seconds: float, intact: Findings | None = None) -> None:
        check_seconds(seconds)
        diagram, catalog = system._diagram, system._catalog
        assert catalog is not None
        texts = system._source.texts.contents() if system._source else {}
        self._subject = Subject(diagram, catalog, texts, system._settings, hours)
        if diagram.failed and not intact:
            intact = Findings(SystemBase(replace(diagram, failed=frozenset()), catalog), hours, seconds)
        self._system, self._seconds, self._intact = system, seconds, intact
        self._all_topics: Sequence[Topic] = MISSION_TOPICS if diagram.phases else TOPICS
        self._weakest = MISSION_WEAKEST if diagram.phases else WEAKEST
        self._topics = [t for t in self._all_topics if not t.has or any(map(t.has, self._subject.blocks.values()))]
        self._results: dict[Topic, Any] = {}

    def write(self, path: FilePath) -> tuple[Problem, ...]:
        """Write the page, and give the reasons for what it leaves out."""
        file_kind(path, ("html", "htm"))
        top, picture, rest = self.answer(), self.picture(), self.sections()
        write_file(path, page.report_page(top, picture, rest))
        parts: list[tuple[str, object]] = [("Exact answer", self._exact), ("Diagram", picture.diagram)]
        parts += [(section.title, part) for section in rest for part in section.parts]
        return tuple(
            Problem(f"'{title}' is left out: {part.reason}", Location(os.fspath(path)), part.hint)
            for title, part in parts
            if isinstance(part, Missing)
        )

    def answer(self, *, quick: bool = False, remarks: Sequence[str] = ()) -> Answer:
        """With `quick`, only the reliability is computed, and the other numbers are shown as pending."""
        lines, intact = self._headlines(quick), self._intact
        earlier = intact._headlines(quick) if intact else []
        before = {line.label: line.value for line in earlier if line.value != answer.PENDING}
        lines = [line._replace(before=before.get(line.label, "")) for line in lines]
        if self._ranges:
            lines = [line._replace(spread=answer.PENDING) if quick else self._ranges.beside(line) for line in lines]
        effect = answer.effect(self._exact, intact._exact) if intact else ""
        remarks = [*remarks, *answer.remarks(self._subject, self._exact, self._reliability)]
        return answer.top(self._subject, lines, remarks, effect, (intact or self)._warnings)

    def picture(self) -> Picture:
        subject, importance = self._subject, self._result(self._weakest)
        left = None if isinstance(importance, Missing) else self._system._remainder()

        def at_depth(depth: int | None) -> Picture:
            top = top_event(subject.diagram, depth=depth) if subject.is_fault_tree else None
            return pictures.diagram(subject, depth, importance, left, top)

        drawn = attempt(lambda: pictures.fitted(subject, at_depth), self._seconds)
        return Picture(drawn) if isinstance(drawn, Missing) else drawn

    def sections(self) -> list[Section]:
        subject, found = self._subject, []
        for topic in self._topics:
            result = self._result(topic)
            show = self._ranges.life if self._ranges and topic.show is sections.life else topic.show
            parts = [result] if isinstance(result, Missing) else sections.shown(show, result, subject)
            found.append(Section(topic.anchor, topic.title, parts))
        found += [self._ranges.section(self._headlines(quick=False))] if self._ranges else []
        assumed = {"reliability": self._reliability or "no time is given"}
        for topic in (topic for topic in self._all_topics if topic.needs):
            assumed[topic.anchor] = self._result(topic) if topic in self._topics else f"no block has {topic.needs}"
        rewritten = None if subject.texts else attempt(lambda: as_rbd_text(subject.catalog), self._seconds)
        found.append(Section("assumptions", "Assumptions", sections.assumptions(assumed)))
        return [*found, Section("model", "Model", listing.model_parts(subject, rewritten))]

    def _headlines(self, quick: bool) -> list[Headline]:
        lines = answer.reliability(self._reliability, self._subject)
        for topic in self._topics:
            if topic.headline:
                label, make = topic.headline
                result = None if quick else self._result(topic)
                known = result is not None and not isinstance(result, Missing)
                lines.append(
                    answer.headline(make, result, self._subject) if known else answer.absent(label, pending=quick)
                )
        return lines

    def _result(self, topic: Topic) -> Any:
        """A topic costs at least as much as the exact answer, so none is tried where that was out of reach."""
        if topic.planned and isinstance(self._exact, Missing):
            return _NO_ANSWER
        if topic not in self._results:
            self._results[topic] = self._answer(lambda system: topic.ask(system, self._subject), topic.estimates)
        return self._results[topic]

    def _answer(self, ask: Callable[[SystemBase], Any], estimates: str) -> Any:
        """An estimate gets half the time, so that it ends by itself."""
        system, effort = self._system, Effort("exact" if estimates == "none" else "auto", self._seconds / 2)

        def with_plan(plan: Plan | None) -> Any:
            if plan is None or plan is system._plan:
                return ask(system)
            whole = SystemBase(system._diagram, system._catalog)
            whole._plan = plan
            return ask(whole)

        whole = estimates == "whole"
        subject: Any = system._diagram, lambda: system._plan if whole else None
        return attempt(
            lambda: estimate(with_plan, [subject], effort, times=[self._subject.hours], whole=whole), self._seconds
        )

    @cached_property
    def _ranges(self) -> Ranges | None:
        subject = self._subject
        if not deviates_used(subject.catalog, subject.diagram.name):
            return None
        from rbd.api.report.ranges import Ranges

        if isinstance(self._exact, Missing) or getattr(self._exact, "_estimated", None):
            return Ranges(subject, lambda _: _NO_ANSWER)
        return Ranges(subject, partial(attempt, seconds=self._seconds))

    @cached_property
    def _warnings(self) -> tuple[Problem, ...]:
        irrelevant = attempt(lambda: self._system.warnings, self._seconds)
        return (*self._subject.catalog.warnings, *(() if isinstance(irrelevant, Missing) else irrelevant))

    @cached_property
    def _exact(self) -> Reliability | Missing | None:
        """Exact as far as methods exist, and else an estimate."""
        if self._subject.timeless:
            return None
        if self._system._diagram.phases:
            return self._answer(lambda _: mission_answer(self._subject), "modules")
        return self._answer(lambda system: reliability(system._diagram, system._plan, self._subject.hours), "whole")

    @cached_property
    def _reliability(self) -> Reliability | Missing | None:
        """The exact answer or, failing that, guaranteed bounds."""
        system, hours, seconds = self._system, self._subject.hours, self._seconds
        if not isinstance(self._exact, Missing):
            return self._exact
        found = attempt(lambda: bounds(system._diagram, system._plan, hours, seconds=seconds / 2), seconds)
        return self._exact if isinstance(found, Missing) else found
