"""The period in view: following the newest scan, or where the operator has put it."""

from math import inf, isclose

SPANS_S = {
    "10 min": 600.0,
    "1 h": 3600.0,
    "6 h": 6 * 3600.0,
    "24 h": 86400.0,
    "3 d": 3 * 86400.0,
    "7 d": 7 * 86400.0,
    "Whole run": inf,
}
_SHORTEST_S = 10.0
_YOUNG_RUN_S = 60.0


class Period:
    def __init__(self, span_s: float) -> None:
        self.span_s = span_s
        self.last_s = 0.0
        """The run's newest scan."""
        self._end_s: float | None = None

    @property
    def is_following(self) -> bool:
        return self._end_s is None

    @property
    def limits(self) -> tuple[float, float]:
        run_s = max(self.last_s, _YOUNG_RUN_S)
        span_s = min(self.span_s, run_s)
        end_s = run_s if self._end_s is None else min(max(self._end_s, span_s), run_s)
        return end_s - span_s, end_s

    def follow(self) -> None:
        self._end_s = None

    def browse(self, start_s: float, end_s: float) -> None:
        span_s = min(max(end_s - start_s, _SHORTEST_S), max(self.last_s, _YOUNG_RUN_S))
        if not isclose(span_s, self.span_s, rel_tol=1e-6):  # a pan keeps the span that was chosen
            self.span_s = span_s
        self._end_s = (start_s + end_s + span_s) / 2

    def choose_span(self, span_s: float) -> None:
        if span_s == inf:
            self._end_s = None
        elif self._end_s is not None:
            self._end_s = (sum(self.limits) + span_s) / 2
        self.span_s = span_s
