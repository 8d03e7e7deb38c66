# From the checkout's root: docker build -f docker/Dockerfile -t dtar .
FROM python:3.11-slim-bookworm

ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
WORKDIR /opt/dtar

# The libraries come first, so that a change to the code rebuilds only the last layers.
COPY constraints.txt ./
RUN pip install -c constraints.txt --extra-index-url "$TORCH_INDEX" torch
COPY pyproject.toml ./
RUN python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >requirements.txt \
    && pip install -c constraints.txt -r requirements.txt

COPY . ./
RUN pip install --no-deps . && install -m 755 docker/dtar-node /usr/local/bin/

# Compose runs the image with the id of the host's user, which may be any.
RUN useradd --uid 1000 --no-create-home dtar && install -d -m 1777 /home/dtar /token /work
ENV HOME=/home/dtar USER=dtar
USER dtar
WORKDIR /work
CMD ["dtar", "--help"]
