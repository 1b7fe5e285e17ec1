# From the repository's root: docker build --file docker/Dockerfile --tag withstand .
FROM python:3.11-slim AS build
RUN python -m venv /opt/withstand
WORKDIR /source
COPY requirements/run.txt requirements/
RUN /opt/withstand/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY pyproject.toml README.md ./
COPY core core
COPY service service
RUN /opt/withstand/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home withstand && install --directory --owner withstand /data
COPY --from=build /opt/withstand /opt/withstand
ENV PATH=/opt/withstand/bin:$PATH
USER 10001
# With no WITHSTAND_DATABASE_URL, jobs are kept in a SQLite file here.
WORKDIR /data
VOLUME /data
EXPOSE 8000
# Docker sets http_proxy in every container once its client has a proxy, so the check is told to use none.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8000/health', timeout=4)"]
ENTRYPOINT ["withstand"]
CMD ["serve", "--host", "0.0.0.0"]
