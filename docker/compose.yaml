# The API, two workers and PostgreSQL. Set POSTGRES_PASSWORD and WITHSTAND_API_KEYS first: see docs/running.md.
name: withstand

x-database-url: &database-url
  WITHSTAND_DATABASE_URL: postgresql://withstand@database/withstand
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

x-withstand: &withstand
  build:
    context: ..
    dockerfile: docker/Dockerfile
  # Any other WITHSTAND_* setting, one a line, for the API and the workers alike.
  env_file:
    - path: withstand.env
      required: false
  init: true
  restart: unless-stopped
  depends_on:
    database:
      condition: service_healthy

services:
  api:
    <<: *withstand
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      <<: *database-url
      WITHSTAND_API_KEYS: ${WITHSTAND_API_KEYS:?choose at least one key, as NAME:KEY}
    ports:
      - 127.0.0.1:8000:8000
    stop_grace_period: 60s

  worker:
    <<: *withstand
    command: [worker]
    environment: *database-url
    deploy:
      replicas: 2
    # A worker serves no HTTP. The API's /metrics counts the live ones.
    healthcheck:
      disable: true

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: withstand
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, withstand]
      interval: 2s
      retries: 30

volumes:
  database:
