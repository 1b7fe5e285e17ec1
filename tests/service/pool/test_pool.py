import asyncio
import math
import os
import signal
from functools import wraps

import psutil
import pytest

from tests.service.pool import tasks
from withstand.contract.refusal import Refusal
from withstand_service.pool import Busy, Pool, process, scheduler
from withstand_service.pool.child import Failed
from withstand_service.settings import Settings


def in_a_loop(test):
    @wraps(test)
    def run(**fixtures):
        asyncio.run(asyncio.wait_for(test(**fixtures), 120))

    return run


def pool_of(size, seconds=100, **settings):
    return Pool(Settings(**settings), size, seconds).running()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


def hold(pool, folder, name):
    return asyncio.create_task(pool.run(tasks.until_released, folder, name))


@in_a_loop
async def test_a_burst_queues_and_each_gets_its_own_answer():
    values = [*range(63), os.urandom(5_000_000)]
    async with pool_of(2) as pool:
        assert await asyncio.gather(*(pool.run(tasks.echo, value) for value in values)) == values
        assert pool.admitted == 0


@in_a_loop
async def test_a_process_starts_with_every_topic():
    async with pool_of(1) as pool:
        assert {"withstand.frame.solve", "withstand_service.forms"} <= await pool.run(tasks.modules)


@in_a_loop
async def test_what_a_task_raises():
    async with pool_of(1) as pool:
        with pytest.raises(Refusal, match=r"load\.cov: is wrong") as refused:
            await pool.run(tasks.fail, "refusal")
        assert refused.value.code == "a_code"
        with pytest.raises(Refusal, match=r"memory.*/jobs"):
            await pool.run(tasks.fail, "memory")
        with pytest.raises(Failed, match="KeyError"):
            await pool.run(tasks.fail, "bug")


@in_a_loop
async def test_light_work_passes_more_heavy_work_than_there_are_processes(tmp_path):
    async with pool_of(3) as pool:
        heavy = [hold(pool, tmp_path, name) for name in "abcdef"]
        await asyncio.sleep(0)
        assert await pool.run(tasks.echo, "light") == "light"
        assert not any(task.done() for task in heavy)
        (tmp_path / "release").touch()
        assert await asyncio.gather(*heavy) == list("abcdef")


@in_a_loop
async def test_middling_work_passes_heavy_work_among_light_clients(tmp_path, monkeypatch):
    async def light():
        while True:
            await pool.run(tasks.sleep, 0.01)

    monkeypatch.setattr(scheduler, "LEVEL_SECONDS", (0.1, 0.6, math.inf))
    async with pool_of(4) as pool:
        heavy = [hold(pool, tmp_path, name) for name in "abc"]
        clients = [asyncio.create_task(light()) for _ in range(4)]
        await asyncio.sleep(0.3)
        await pool.run(tasks.sleep, 0.3)
        assert not any(task.done() for task in heavy + clients)
        (tmp_path / "release").touch()
        assert await asyncio.gather(*heavy) == list("abc")
        for client in clients:
            client.cancel()


@in_a_loop
async def test_a_crowd_keeps_no_newcomer_out_and_costs_nothing_once_it_has_gone(tmp_path):
    async with pool_of(3) as pool:
        crowd = [hold(pool, tmp_path, str(number)) for number in range(200)]
        await asyncio.sleep(0)
        await pool.run(tasks.pid)
        for request in crowd:
            request.cancel()
        await asyncio.wait(crowd)
        assert pool.admitted == 0
        await until(lambda: pool.computing == 0)
        assert len(list(tmp_path.iterdir())) < 10  # those that ever started


@in_a_loop
async def test_work_that_nobody_wants_stops_and_its_process_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(process, "GRACE_SECONDS", 60)
    async with pool_of(1, seconds=1) as pool:
        first = await pool.run(tasks.pid)
        with pytest.raises(Refusal, match="max_route_seconds") as refused:
            await hold(pool, tmp_path, "slow")
        assert refused.value.code == "too_heavy"
        cancelled = hold(pool, tmp_path, "cancelled")
        await until((tmp_path / "cancelled").exists)
        cancelled.cancel()
        assert await pool.run(tasks.pid) == first


@in_a_loop
async def test_a_process_that_does_not_stop_is_killed_and_replaced(monkeypatch):
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.1)
    async with pool_of(1) as pool:
        first = await pool.run(tasks.pid)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(pool.run(tasks.deaf), 0.1)
        assert await pool.run(tasks.pid) != first
        await until(lambda: not psutil.pid_exists(first))


@in_a_loop
async def test_a_death_costs_one_more_try(tmp_path):
    async with pool_of(1) as pool:
        os.kill(await pool.run(tasks.pid), signal.SIGKILL)
        assert await pool.run(tasks.echo, 1) == 1
        assert await pool.run(tasks.die, tmp_path / "mark") == "second life"
        with pytest.raises(Busy, match="died"):
            await pool.run(tasks.die)
        assert await pool.run(tasks.echo, 2) == 2


@in_a_loop
async def test_the_queue_is_bounded_in_length_and_in_time(tmp_path):
    async with pool_of(1, max_waiting=1, max_wait_seconds=0.3) as pool:
        running, waiting = hold(pool, tmp_path, "a"), hold(pool, tmp_path, "b")
        await asyncio.sleep(0)
        with pytest.raises(Busy, match="max_waiting"):
            await pool.run(tasks.pid)
        with pytest.raises(Busy, match="max_wait_seconds"):
            await waiting
        (tmp_path / "release").touch()
        assert await running == "a"
        assert await pool.run(tasks.echo, 1) == 1
