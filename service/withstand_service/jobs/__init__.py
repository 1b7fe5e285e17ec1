"""Jobs: stored by the HTTP process, queued by DBOS, and computed by worker processes.

A job is made of tasks, and each task is one DBOS workflow. Most jobs have one. A large portfolio's first task adds a
task for each chunk, and the last chunk to finish adds the task that ranks them all, so no worker waits for another.
DBOS decides which worker runs a task; what a job is, and how it ended, is in our own tables, in the same database.
"""
