# Any Debian-like base with python3 3.11 or later and its venv module will do.
ARG BASE=docker.io/library/python:3.11.13-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY requirements.lock ./
RUN python3 -m venv /opt/haltmon \
    && /opt/haltmon/bin/pip install --no-cache-dir --require-hashes --requirement requirements.lock
COPY pyproject.toml README.md ./
COPY monitor monitor
RUN /opt/haltmon/bin/pip install --no-cache-dir --no-deps . \
    && /opt/haltmon/bin/pip check \
    && /opt/haltmon/bin/pip uninstall --yes pip setuptools

FROM ${BASE}
RUN groupadd --gid 10001 haltmon \
    && useradd --no-log-init --uid 10001 --gid 10001 --home-dir /var/lib/haltmon \
        --shell /usr/sbin/nologin haltmon \
    && install --directory --owner 10001 --group 10001 --mode 0750 /var/lib/haltmon
COPY --from=build /opt/haltmon /opt/haltmon
COPY deploy/healthcheck.py /opt/haltmon/healthcheck.py
ENV PATH=/opt/haltmon/bin:$PATH \
    HALTMON_DATA_DIR=/var/lib/haltmon \
    HALTMON_HTTP=0.0.0.0:8417
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/haltmon
VOLUME /var/lib/haltmon
EXPOSE 8417
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python3", "-I", "/opt/haltmon/healthcheck.py"]
ENTRYPOINT ["haltmon"]
CMD ["run"]
