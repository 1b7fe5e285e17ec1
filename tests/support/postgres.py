"""A PostgreSQL server of our own, in a temporary folder and on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg

_ON_PATH = shutil.which("initdb")
_IN_DEBIAN = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
INITDB = Path(_ON_PATH).resolve() if _ON_PATH else _IN_DEBIAN[-1] if _IN_DEBIAN else None

_USER = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root


class Postgres:
    def __init__(self, folder):
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.password = f"@:/% {secrets.token_hex(8)}"  # with all that a URL has to escape
        (folder / "password").write_text(self.password)
        account = "--username=withstand", "--auth=scram-sha-256", "--pwfile=password"
        self._run("initdb", *account, "--encoding=UTF8", "--no-locale", "--no-sync")

    def start(self):
        """Only the server is made to crash, never the machine, so nothing need be forced to the disk."""
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def crash(self):
        """Stop with no checkpoint, so that the next start recovers from the write-ahead log."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    @contextmanager
    def down(self):
        self.crash()
        try:
            yield
        finally:
            self.start()

    def new_database(self, options=""):
        """The URL of an empty database."""
        server = f"postgresql://withstand:{quote(self.password, safe='')}@127.0.0.1:{self.port}"
        name = f"jobs_{uuid.uuid4().hex}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"{server}/{name}"

    def _run(self, program, *arguments):
        command = [INITDB.with_name(program), *arguments, "--pgdata=data"]
        subprocess.run(command, cwd=self._folder, user=_USER, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def postgres_server():
    with tempfile.TemporaryDirectory(prefix="withstand-postgres-") as folder:
        if _USER:
            shutil.chown(folder, _USER)
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()
