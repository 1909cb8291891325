# What the scripts share.

step() { printf '\n== %s\n' "$*"; }
has() { command -v "$1" >/dev/null; }

# Installs Debian packages where that needs no password, and otherwise names them and ends the script.
install_packages() {
    (($#)) || return 0
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo -n)
    if has apt-get && "${as_root[@]}" true 2>/dev/null; then
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
    else
        echo "Please install these (their names on Debian), and run this again: $*" >&2
        exit 1
    fi
}
