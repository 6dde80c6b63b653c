# Sourced by the scripts here, from the top of the checkout.

apt_install() {
    local as_root=()
    # dpkg-query fails on a package that it has never heard of, which must not end the check.
    grep -qvx installed <<<"$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>&1)" || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

step() {
    echo "== $1, at ${SECONDS} s"
    "${@:2}"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output"
    echo "failed: $*" >&2
    return 1
}
