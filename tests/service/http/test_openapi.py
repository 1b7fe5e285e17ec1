import json
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import jsonschema_rs
import pytest

from tests.support.cases import CASES
from tests.support.jobs import LIGHT
from tests.support.queries import ask
from tests.support.service import WITHSTAND, environment
from withstand.queries import QUERIES

COMMITTED = Path(__file__).parents[3] / "openapi/openapi.json"
EXAMPLES = [(name, title) for name, query in QUERIES.items() for title in query.examples]
CALLER = """
import importlib, json, sys
from withstand_client import Client, models
from withstand_client.api.jobs import get_job, submit_job
from withstand_client.api.queries import hazard
from withstand_client.models import Gumbel, HazardAnswer, HazardJob, HazardRequest, Normal

client = Client(sys.argv[1], httpx_args={"trust_env": False})
body = HazardRequest(resistance=Normal(mean=100, cov=0.1), load=Gumbel(mean=30, cov=0.25), horizon=5)
answer = hazard.sync(client=client, body=body)
assert isinstance(answer, HazardAnswer), answer
job = submit_job.sync(client=client, body=HazardJob(query="hazard", body=body))
while job.finished_at is None:
    job = get_job.sync(job.id, client=client, wait=20)
problem = hazard.sync(client=client, body=HazardRequest(resistance=100, load=30))
answers = {}
for query, example in json.loads(sys.argv[2]).items():
    route = importlib.import_module("withstand_client.api.queries." + query.replace("-", "_"))
    typed = getattr(models, query.title().replace("-", "") + "Job").from_dict({"query": query, "body": example})
    answers[query] = route.sync(client=client, body=typed.body).to_dict()
print(json.dumps([answer.pf, job.result["pf"], problem.errors[0].field, answers]))
"""


@pytest.fixture(scope="module")
def document(service):
    return service.client.get("/openapi.json").json()


@cache
def response_to(service, query, title):
    return service.client.post(f"/{query}", json=QUERIES[query].examples[title])


def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def faults(document, content, value):
    schema = content["application/json"]["schema"] | {"components": document["components"]}
    return [str(error)[:300] for error in jsonschema_rs.Draft202012Validator(schema).iter_errors(value)]


def test_the_committed_document_is_not_stale(document):
    assert json.loads(COMMITTED.read_bytes()) == document, "run `make openapi`"


def test_the_command_prints_it_and_opens_nothing(document, tmp_path):
    run = subprocess.run([WITHSTAND, "openapi"], cwd=tmp_path, env=environment(), capture_output=True, check=True)
    assert json.loads(run.stdout) == document
    assert list(tmp_path.iterdir()) == []


def test_names_are_clean(document):
    names = [operation["operationId"] for operation in operations(document)]
    assert len(set(names)) == len(names)
    assert [name for name in names if not re.fullmatch("[a-z]+(_[a-z]+){0,2}", name)] == []
    assert [name for name in document["components"]["schemas"] if not re.fullmatch("[A-Z][A-Za-z]+", name)] == []


def test_everything_is_described(document):
    parts = {
        f"{name}.{field}": part
        for name, schema in document["components"]["schemas"].items()
        for field, part in schema.get("properties", {}).items()
    }
    for operation in operations(document):
        assert operation["summary"]
        parts |= {f"{operation['operationId']}?{part['name']}": part for part in operation.get("parameters", [])}
    assert [name for name, part in parts.items() if not part.get("description")] == []


def test_tagged_unions_say_so(document):
    schemas = document["components"]["schemas"]
    families = schemas["RandomVariable"]["discriminator"]["mapping"]
    assert families.keys() >= {"normal", "lognormal", "gumbel"}
    assert set(families.values()) == {member["$ref"] for member in schemas["RandomVariable"]["oneOf"]}
    assert set(schemas["JobRequest"]["discriminator"]["mapping"]) == set(QUERIES)
    assert "type" in schemas["Normal"]["required"]


@pytest.mark.parametrize(("query", "title"), EXAMPLES)
def test_every_example_runs_and_both_ends_match_the_document(service, document, query, title):
    operation = document["paths"][f"/{query}"]["post"]
    content = operation["requestBody"]["content"]
    body = content["application/json"]["examples"][title]["value"]
    assert faults(document, content, body) == []
    assert body == QUERIES[query].examples[title]
    response = response_to(service, query, title)
    assert response.status_code == 200, response.text
    assert faults(document, operation["responses"]["200"]["content"], response.json()) == []


def test_the_document_allows_every_reference_case(document):
    for case in CASES:
        if case.get("status", 200) == 200:
            content = document["paths"][case["path"]]["post"]["requestBody"]["content"]
            assert faults(document, content, case["body"]) == [], case["name"]


def test_the_docs_page_needs_no_network_and_can_take_a_key(client, document):
    page = client.get("/docs").text
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(files) == 3
    assert all(file.startswith("/") and client.get(file).status_code == 200 for file in files)
    assert '"validatorUrl": null' in page
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    assert {"key": []} in document["paths"]["/hazard"]["post"]["security"]


def test_a_generated_client_runs_every_query_and_a_job(service, document, tmp_path):
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    generator = Path(WITHSTAND).with_name("openapi-python-client")
    options = ["--path=openapi.json", "--config=config.json", "--meta=none", "--fail-on-warning"]
    generated = subprocess.run([generator, "generate", *options], cwd=tmp_path, capture_output=True, text=True)
    assert generated.returncode == 0, generated.stdout + generated.stderr
    examples = {name: next(iter(query.examples.values())) for name, query in QUERIES.items()}
    caller = [sys.executable, "-c", CALLER, service.url, json.dumps(examples)]
    *direct, answers = json.loads(subprocess.check_output(caller, cwd=tmp_path, timeout=300))
    pf = ask("hazard", LIGHT, deterioration=None).pf
    assert direct == [pf, pf, "horizon"]
    for name, query in QUERIES.items():
        assert answers[name] == response_to(service, name, next(iter(query.examples))).json(), name
