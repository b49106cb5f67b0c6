# shellcheck shell=bash
# The Envoys that the live tests run, and where install-tools puts them.
NEWEST=1.40.2
OLDEST=1.36.4
TOOLS=${XDG_CACHE_HOME:-$HOME/.cache}/envoy-migrate
PATH=$PATH:/usr/sbin:/sbin
