import asyncio
import os
import signal
from functools import wraps

import psutil
import pytest

from tests.service.pool import tasks
from withstand.contract.refusal import Refusal
from withstand_service.pool import Abandoned, Busy, Pool, process
from withstand_service.pool.child import Failed
from withstand_service.settings import Settings


def in_a_loop(test):
    @wraps(test)
    def run(**fixtures):
        asyncio.run(asyncio.wait_for(test(**fixtures), 120))

    return run


def pool_of(size, **settings):
    return Pool(Settings(max_computing=size, **settings)).running()


async def waits():
    return False


async def gone():
    return True


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


def hold(pool, folder, name):
    return asyncio.create_task(pool.run(waits, tasks.until_released, folder, name))


@in_a_loop
async def test_a_burst_queues_and_each_gets_its_own_answer():
    values = [*range(63), os.urandom(5_000_000)]
    async with pool_of(2) as pool:
        assert await asyncio.gather(*(pool.run(waits, tasks.echo, value) for value in values)) == values
        assert pool.admitted == 0


@in_a_loop
async def test_what_a_task_raises():
    async with pool_of(1) as pool:
        with pytest.raises(Refusal, match=r"load\.cov: is wrong") as refused:
            await pool.run(waits, tasks.fail, "refusal")
        assert refused.value.code == "a_code"
        with pytest.raises(Refusal, match=r"memory.*/jobs"):
            await pool.run(waits, tasks.fail, "memory")
        with pytest.raises(Failed, match="KeyError"):
            await pool.run(waits, tasks.fail, "bug")


@in_a_loop
async def test_light_work_passes_more_heavy_work_than_there_are_processes(tmp_path):
    async with pool_of(3) as pool:
        heavy = [hold(pool, tmp_path, name) for name in "abcdef"]
        await asyncio.sleep(0)
        assert await pool.run(waits, tasks.echo, "light") == "light"
        assert not any(task.done() for task in heavy)
        (tmp_path / "release").touch()
        assert await asyncio.gather(*heavy) == list("abcdef")


@in_a_loop
async def test_work_that_nobody_wants_stops_and_its_process_is_kept(tmp_path):
    async with pool_of(1, max_route_seconds=1) as pool:
        first = await pool.run(waits, tasks.pid)
        with pytest.raises(Refusal, match="max_route_seconds") as refused:
            await hold(pool, tmp_path, "slow")
        assert refused.value.code == "too_heavy"
        with pytest.raises(Abandoned):
            await pool.run(gone, tasks.until_released, tmp_path, "abandoned")
        cancelled = hold(pool, tmp_path, "cancelled")
        await until((tmp_path / "cancelled").exists)
        cancelled.cancel()
        assert await pool.run(waits, tasks.pid) == first


@in_a_loop
async def test_a_process_that_does_not_stop_is_killed_and_replaced(monkeypatch):
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.1)
    async with pool_of(1) as pool:
        first = await pool.run(waits, tasks.pid)
        with pytest.raises(Abandoned):
            await pool.run(gone, tasks.deaf)
        assert await pool.run(waits, tasks.pid) != first
        await until(lambda: not psutil.pid_exists(first))


@in_a_loop
async def test_a_death_costs_one_more_try(tmp_path):
    async with pool_of(1) as pool:
        os.kill(await pool.run(waits, tasks.pid), signal.SIGKILL)
        assert await pool.run(waits, tasks.echo, 1) == 1
        assert await pool.run(waits, tasks.die, tmp_path / "mark") == "second life"
        with pytest.raises(Busy, match="died"):
            await pool.run(waits, tasks.die)
        assert await pool.run(waits, tasks.echo, 2) == 2


@in_a_loop
async def test_the_queue_is_bounded_in_length_and_in_time(tmp_path):
    async with pool_of(1, max_waiting=1, max_wait_seconds=0.3) as pool:
        running, waiting = hold(pool, tmp_path, "a"), hold(pool, tmp_path, "b")
        await asyncio.sleep(0)
        with pytest.raises(Busy, match="max_waiting"):
            await pool.run(waits, tasks.pid)
        with pytest.raises(Busy, match="max_wait_seconds"):
            await waiting
        (tmp_path / "release").touch()
        assert await running == "a"
        assert await pool.run(waits, tasks.echo, 1) == 1
