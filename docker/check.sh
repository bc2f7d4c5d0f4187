#!/usr/bin/env bash
# Build the image and use it as a user would. This needs root, debootstrap and buildah, but no
# Docker engine and no image registry. It takes several minutes and gigabytes, so CI leaves it out.
#
#     docker/check.sh [ROOT_FILE_SYSTEM]      default: a fresh `debootstrap trixie`
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"

export BUILDAH_ISOLATION=chroot
buildah=(buildah --storage-driver vfs --root "$scratch/storage" --runroot "$scratch/state")

fail() {
    echo "docker/check.sh: $*" >&2
    exit 1
}

base_files=${1:-$scratch/trixie}
[[ -d $base_files ]] || debootstrap --variant=minbase trixie "$base_files"
base=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$base" "$base_files" /
"${buildah[@]}" config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin "$base"
"${buildah[@]}" commit --quiet --rm "$base" trixie

# The build reaches packages as this machine's pip does.
network=()
[[ -n ${PIP_INDEX_URL:-} ]] && network+=(--build-arg PIP_INDEX_URL)
[[ -n ${PIP_CERT:-} ]] &&
    network+=(--volume "$PIP_CERT:/run/pip-cert.pem:ro" --build-arg PIP_CERT=/run/pip-cert.pem)
"${buildah[@]}" build --pull-never --build-arg BASE=localhost/trixie "${network[@]}" \
    --file "$root/docker/Dockerfile" --tag hemt "$root"

container=$("${buildah[@]}" from --pull-never localhost/hemt)
install -d -m 777 "$scratch/data"
inside() {
    "${buildah[@]}" run --volume "$scratch/data:/data" "$@"
}

[[ $(inside "$container" -- id -u) != 0 ]] || fail "the image runs as root"

# Without a compiler, a run can succeed only on the forms that the image holds.
inside "$container" -- env CC=no-such-compiler bash /opt/hemt/source/docker/compile_forms.sh
inside "$container" -- env CC=no-such-compiler bash -s <"$root/scripts/try_installation.sh"
[[ -s $scratch/data/two-ranks/results.json ]] || fail "no results in the mounted folder"

# As `docker run --user` does: a user that the image has never heard of.
container=$("${buildah[@]}" from --pull-never localhost/hemt)
inside --user 4321:4321 "$container" -- hemt stack algan-gan.toml --vg 0 --out stranger
[[ $(stat -c %u "$scratch/data/stranger/results.json") == 4321 ]] || fail "wrong owner"

echo "The image works."
