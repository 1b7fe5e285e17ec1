"""The stored format. A release must go on reading every format that an earlier one wrote."""

from typing import Any, Literal

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

FORMAT = 2
"""Format 1 has the same tables, and no packed documents."""

# DBOS finds stored work by these names, so changing one strands the jobs in the queue. Its own default for the
# version is a hash of the code.
APPLICATION = "withstand"
APPLICATION_VERSION = "1"
QUEUE = "withstand.tasks"
WORKFLOW = "withstand.task"
STEP = "withstand.perform"

NOBODY = ""
"""The owner of a job that was made with no keys set."""
UNFINISHED = ("queued", "running")

Kind = Literal["start", "chunk", "rank"]

METADATA = sa.MetaData()

jobs = sa.Table(
    "withstand_jobs",
    METADATA,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("query", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("seconds", sa.Double, nullable=False, default=0.0),  # what its finished tasks took, added up
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("error", sa.Text),
    sa.Index("withstand_jobs_by_key", "owner", "idempotency_key", unique=True),
    sa.Index("withstand_jobs_by_owner", "owner", "number"),
    sa.Index("withstand_jobs_by_owner_status", "owner", "status", "number"),
    sa.Index("withstand_jobs_by_owner_query", "owner", "query", "number"),
    sa.Index("withstand_jobs_by_owner_status_query", "owner", "status", "query", "number"),
    sa.Index("withstand_jobs_by_status", "status", "owner"),
    sa.Index("withstand_jobs_by_end", "finished_at"),
)

# JSON, kept as bytes: a JSON column would lose the order of keys. Apart from the jobs, so that polling reads none.
# A body or a result may be packed: see `packing.py`.
documents = sa.Table(
    "withstand_documents",
    METADATA,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# Only an unfinished job has tasks.
tasks = sa.Table(
    "withstand_tasks",
    METADATA,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),  # what it computes, for the reason of a failure
    sa.Column("share", sa.Double, nullable=False),  # of the job's progress
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("done", sa.Boolean, nullable=False, default=False),
    sa.Column("worker", sa.Text, index=True),
    sa.Column("crashes", sa.Integer, nullable=False, default=0),
)

workers = sa.Table(
    "withstand_workers",
    METADATA,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at", sa.Double, nullable=False),
)


class Now(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, the only one that all machines share."""

    type = sa.Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_on_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_on_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"
