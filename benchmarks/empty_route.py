"""The baseline of `bench_http`: FastAPI at its fastest, with a route that reads nothing and is not logged."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/beta")
async def empty() -> dict[str, float]:
    return {}
