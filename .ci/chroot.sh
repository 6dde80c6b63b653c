# Sourced after common.sh by the scripts that try another system. They need root, and leave their
# systems in .run/, where a second run finds them.

# usage: make_system FOLDER SUITE [OPTION of mmdebstrap...]
make_system() {
    [[ -e $1/.ready ]] && return
    apt_install mmdebstrap git
    rm -rf "$1"
    mkdir -p "$1"
    # This machine's own apt settings and certificates, in case it is behind a mirror
    quietly mmdebstrap --variant=apt --include=ca-certificates \
        --aptopt="$(apt-config dump --format '%f "%v";%n' --no-empty Acquire)" "${@:3}" "$2" "$1"
    cp /etc/ssl/certs/ca-certificates.crt "$1/etc/ssl/certs/host.crt"
    touch "$1/.ready"
}

# usage: inside FOLDER COMMAND. Its mounts are private, and go with it.
inside() {
    unshare --mount sh -c 'mount -t proc proc "$1/proc" && mount --rbind /dev "$1/dev" &&
        exec chroot "$1" env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 \
            DEBIAN_FRONTEND=noninteractive PIP_CERT=/etc/ssl/certs/host.crt bash -ec "$2"' - "$@"
}

# usage: copy_sources FOLDER. Tracked files as they are now, with their times, so builds go on.
copy_sources() {
    mkdir -p "$1"
    git ls-files -z | tar --null -T - -c | tar -C "$1" -x
}
