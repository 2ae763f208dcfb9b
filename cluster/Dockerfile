# The image for cluster/kuberay.yaml. From the project's root:
#     docker build -f cluster/Dockerfile -t YOUR-REGISTRY/lbbd:VERSION .
FROM python:3.11-slim

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE NOTICE /src/
COPY conf /src/conf
COPY lbbd /src/lbbd
RUN pip install --no-cache-dir "/src[cluster]" && rm -rf /src

RUN useradd --create-home --uid 1000 lbbd
USER 1000
WORKDIR /home/lbbd
ENV RAY_USAGE_STATS_ENABLED=0 NUMBA_CACHE_DIR=/home/lbbd/kernels

# Compile the kernels now. New workers reuse them if their processor is of the same model as this one.
RUN python -m lbbd.methods.warm_up
