# From the repository's root:
#
#     docker build -f docker/Dockerfile -t hemt .
#     docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" hemt hemt new algan-gan
#
# To build on the official DOLFINx image, add:  --build-arg BASE=dolfinx/dolfinx:v0.11.0
ARG BASE=debian:trixie-slim
FROM ${BASE}

# The compiler stays, for users' own mobility laws. Mesa draws the pictures without a display.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv \
        libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri libopengl0 \
    && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/hemt/venv/bin:${PATH} \
    HEMT_CACHE_DIR=/opt/hemt/forms

# For a network with its own package index or certificate authority.
ARG PIP_INDEX_URL
ARG PIP_CERT

# A base that has DOLFINx keeps its own stack; any other gets the wheel, at the tested versions.
COPY . /opt/hemt/source
RUN cd /opt/hemt/source \
    && if python3 -c "import dolfinx" 2>/dev/null; then \
        python3 -m pip install --no-cache-dir .; \
    else \
        python3 -m venv /opt/hemt/venv \
        && /opt/hemt/venv/bin/pip install --no-cache-dir -c requirements.txt ".[fenics]"; \
    fi \
    && rm -rf build ./*.egg-info

RUN bash /opt/hemt/source/docker/compile_forms.sh

# The home is /tmp so that any --user can write there.
RUN useradd --uid 10001 --home-dir /tmp hemt && install -d -o hemt /data
ENV HOME=/tmp
USER hemt
WORKDIR /data
ENTRYPOINT []
CMD ["hemt", "--help"]
