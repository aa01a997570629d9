# From the repository's root: docker build -f deploy/Dockerfile -t taktd:0.1.0 .
FROM python:3.11-slim-bookworm AS base
# numba keys compiled code by CPU model. Code for the generic one loads on every host of the architecture.
ENV PATH=/opt/taktd/venv/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    ORT_DISABLE_TELEMETRY=1

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/taktd/venv \
 && /opt/taktd/venv/bin/pip install --no-cache-dir . \
 && NUMBA_CACHE_DIR=/opt/taktd/kernels /opt/taktd/venv/bin/python -P -c \
    "from taktd.policies.warmup import warm_all; warm_all()" \
 && chmod -R a+rX /opt/taktd/kernels

FROM base
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp taktd \
 && install -d -o taktd -g taktd /var/lib/taktd
COPY --from=build /opt/taktd /opt/taktd
COPY deploy/entrypoint.sh /opt/taktd/entrypoint.sh
ENV KERNELS=/opt/taktd/kernels \
    NUMBA_CACHE_DIR=/tmp/kernels \
    TAKTD_DATA=/var/lib/taktd \
    TAKTD_LISTEN=0.0.0.0:8080
USER 10001:10001
WORKDIR /var/lib/taktd
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz', timeout=4)"]
ENTRYPOINT ["/bin/sh", "/opt/taktd/entrypoint.sh"]
CMD ["run"]
