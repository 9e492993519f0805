# shellcheck shell=sh
# Sourced by the scripts that need system packages.

# Install those of the named packages that are missing, as root or through sudo.
apt_install() {
    if ! command -v apt-get >/dev/null; then
        echo "$0 needs Debian or Ubuntu; for other systems, see docs/install.md" >&2
        exit 1
    fi
    missing=""
    for package in "$@"; do
        state=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
        [ "$state" = installed ] || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0

    echo "Installing system packages:$missing"
    as_root=""
    if [ "$(id -u)" != 0 ]; then
        as_root=sudo
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install$missing" >&2
            exit 1
        fi
    fi
    # One stale source of packages fails the update, yet need not stop the installation.
    $as_root apt-get update -qq || true
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=300 $missing >/dev/null
}
