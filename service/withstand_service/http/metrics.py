"""What Prometheus reads. Every label comes from a short, fixed list: none holds a caller's text."""

from collections.abc import Iterable
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
OTHER = "other"
"""Stands for the route of a request that reached none."""


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter("withstand_requests", "Requests answered.", ["query", "status"], registry=registry)
        self._latency = Histogram(
            "withstand_request_seconds", "Time to answer a request.", ["query"], buckets=_SECONDS, registry=registry
        )
        self._warnings = Counter("withstand_warnings", "Warnings in routes' answers.", ["code"], registry=registry)
        self.processes = Gauge("withstand_pool_processes", "Live processes that answer routes.", registry=registry)
        self.computing = Gauge("withstand_requests_computing", "Requests that are computing.", registry=registry)
        self.waiting = Gauge("withstand_requests_waiting", "Requests that wait for a process.", registry=registry)
        self.queue_depth = Gauge("withstand_queue_depth", "Jobs that wait for a worker.", registry=registry)
        self.jobs_running = Gauge("withstand_jobs_running", "Jobs that are being computed.", registry=registry)
        self.live_workers = Gauge("withstand_live_workers", "Job workers alive, on all machines.", registry=registry)
        self.jobs_kept = Gauge("withstand_jobs_kept", "Finished jobs that are stored.", ["status"], registry=registry)
        self._series = cache(lambda query, status: (self._requests.labels(query, status), self._latency.labels(query)))

    def expect(self, routes: Iterable[str]) -> None:
        """Start each route's count of faults at 0: Prometheus sees no increase in a series that begins at 1."""
        for route in (*routes, OTHER):
            self._requests.labels(route, 500)

    def count(self, query: str, status: int, seconds: float, warnings: Iterable[str]) -> None:
        requests, latency = self._series(query, status)
        requests.inc()
        latency.observe(seconds)
        for code in warnings:
            self._warnings.labels(code).inc()
