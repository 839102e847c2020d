#!/bin/sh
# Makes Mosquitto and its clients available to the tests, on PATH or in .tools/bin.
# It needs no root, changes nothing outside .tools, and does nothing when they are there.
set -eu

tools=$(cd "$(dirname "$0")/../.." && pwd)/.tools
programs="mosquitto mosquitto_passwd mosquitto_pub mosquitto_sub"

missing() {
    for name in $programs; do
        command -v "$name" >/dev/null || [ -x "$tools/bin/$name" ] || echo "$name"
    done
}

[ -n "$(missing)" ] || exit 0
mkdir -p "$tools/bin"

# The broker is often installed in a folder that only root has on PATH.
for name in $(missing); do
    for folder in ${MOSQUITTO_FOLDERS-/usr/sbin /usr/local/sbin /opt/homebrew/sbin}; do
        [ ! -x "$folder/$name" ] || ln -sf "$folder/$name" "$tools/bin/$name"
    done
done
[ -n "$(missing)" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "The tests need Mosquitto 2 and its clients. Install them with your package manager," >&2
    echo "for example 'brew install mosquitto' or 'dnf install mosquitto'." >&2
    exit 1
fi

echo "Unpacking Mosquitto into $tools" >&2
work=$tools/apt
rm -rf "$work"
mkdir -p "$work/lists/partial" "$work/cache/archives/partial"
cd "$work"

# Package lists of our own: the system's may be absent or out of date, and belong to root.
apt() {
    apt-get -q -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" \
        -o Debug::NoLocking=true -o APT::Sandbox::User="$(id -un)" "$@"
}
apt update >&2 || echo "Some package lists could not be fetched; trying with the rest." >&2
libraries=$(apt --simulate --no-install-recommends install mosquitto mosquitto-clients |
    awk '$1 == "Inst" && $2 ~ /^lib/ && $3 !~ /^\[/ { print $2 }')
# shellcheck disable=SC2086
apt download mosquitto mosquitto-clients libmosquitto1 $libraries >&2
for package in ./*.deb; do
    dpkg -x "$package" "$tools/mosquitto"
done
cd "$tools"
rm -rf "$work"

for name in $(missing); do
    program=$(find mosquitto/usr/bin mosquitto/usr/sbin -name "$name")
    folders=$(find mosquitto -name 'lib*.so*' -printf '$tools/%h\n' | sort -u | paste -sd:)
    cat >"bin/$name" <<WRAPPER
#!/bin/sh
tools=\$(dirname "\$0")/..
LD_LIBRARY_PATH="$folders" exec "\$tools/$program" "\$@"
WRAPPER
    chmod +x "bin/$name"
done
