#!/bin/sh
# numba passes over a cache folder that it cannot write to, so it gets a copy of the image's kernels.
set -eu
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R "$KERNELS/." "$NUMBA_CACHE_DIR" && chmod -R u+w "$NUMBA_CACHE_DIR"; }; then
  echo "taktd: cannot write to $NUMBA_CACHE_DIR, so this start compiles the kernels; mount a tmpfs there" >&2
fi
exec taktd "$@"
