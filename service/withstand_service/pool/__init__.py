"""Warm processes, in which routes do their computing: threads would share one interpreter lock with the event loop."""

from withstand_service.pool.child import Work
from withstand_service.pool.scheduler import Busy, Pool, Pools, running_pools

__all__ = ["Busy", "Pool", "Pools", "Work", "running_pools"]
