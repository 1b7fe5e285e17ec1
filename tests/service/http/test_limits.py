import json

from tests.support.jobs import ENDLESS, LIGHT
from tests.support.service import eventually, problem_of


def padded(size):
    return json.dumps(LIGHT).encode().ljust(size)


def code_of(connection):
    response = connection.getresponse()
    problem = json.load(response)
    connection.close()
    return response.status, problem["code"]


def computing(service):
    return service.metric("withstand_requests_computing")


def test_a_body_is_limited_exactly_in_chunks_or_not(guarded):
    for send in (lambda data: data, lambda data: iter([data[:900], data[900:]])):
        assert guarded.client.post("/hazard", content=send(padded(2000))).status_code == 200
        response = guarded.client.post("/hazard", content=send(padded(2001)))
        assert "max_body_bytes" in problem_of(response, 413, "too_large")["detail"]


def test_a_body_announced_as_too_large_is_not_waited_for(guarded):
    assert code_of(guarded.begin("/hazard", b"{", length=10**12)) == (413, "too_large")


def test_a_stalled_body_holds_memory_only_until_it_times_out(guarded):
    stalled = [guarded.begin("/hazard", padded(1999), length=2000) for _ in range(2)]  # there is room for one
    assert sorted(map(code_of, stalled)) == [(408, "body_timeout"), (503, "busy")]
    assert guarded.client.post("/hazard", content=padded(2000)).status_code == 200


def test_the_librarys_limits_are_settings(guarded):
    assert guarded.client.post("/hazard", json=LIGHT | {"history": [50] * 3}).status_code == 200
    problem = problem_of(guarded.client.post("/hazard", json=LIGHT | {"history": [50] * 4}), 422, "limit_exceeded")
    assert problem["errors"][0]["field"] == "history"


def test_a_heavy_query_is_stopped_and_meanwhile_the_server_answers(guarded):
    heavy = guarded.begin("/hazard", json.dumps(ENDLESS))
    eventually(lambda: computing(guarded))
    waiting = guarded.begin("/hazard", json.dumps(LIGHT))
    eventually(lambda: guarded.metric("withstand_requests_waiting"))
    refused = guarded.client.post("/hazard", json=LIGHT)
    problem_of(refused, 503, "busy")
    assert int(refused.headers["retry-after"]) > 0
    assert guarded.client.post("/jobs", json={"query": "hazard", "body": LIGHT}).status_code == 202
    assert code_of(heavy) == (422, "too_heavy")
    assert waiting.getresponse().status == 200  # from the one process, which has therefore stopped
    waiting.close()


def test_a_client_that_hangs_up_stops_its_computing(service):
    connection = service.begin("/hazard", json.dumps(ENDLESS), x_request_id="hangs-up")
    eventually(lambda: computing(service))
    connection.close()
    assert service.line_of("hangs-up")["status"] == 499
    eventually(lambda: not computing(service))


def test_a_client_that_hangs_up_leaves_the_queue_at_once(guarded):
    heavy = guarded.begin("/hazard", json.dumps(ENDLESS), x_request_id="computes")
    eventually(lambda: computing(guarded))
    waiting = guarded.begin("/hazard", json.dumps(LIGHT), x_request_id="waits")
    eventually(lambda: guarded.metric("withstand_requests_waiting"))
    for name, connection in (("waits", waiting), ("computes", heavy)):
        connection.close()
        assert guarded.line_of(name)["status"] == 499


def test_a_client_that_leaves_in_the_middle_of_its_body_is_no_error(service):
    service.begin("/hazard", b'{"load"', length=100, x_request_id="leaves").close()
    line = service.line_of("leaves")
    assert (line["level"], line["status"]) == ("info", 499)
