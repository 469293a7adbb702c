# shellcheck shell=bash
# Sourced by the other scripts: quiet builds in folders of the checkout, which is $root.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
# shellcheck source=scripts/packages.sh
source "$root/scripts/packages.sh"

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local log
    log=$("$@" 2>&1 </dev/null) && return 0
    echo "$log" >&2
    return 1
}

# build FOLDER TARGET [CMAKE_OPTION]...
build() (
    local folder=$root/$1 target=$2
    local cache=$folder/CMakeCache.txt
    shift 2
    mkdir -p "$folder"
    # Several runs may start at once, under GNU parallel for one.
    exec 9<"$folder"
    flock 9
    # CMake refuses a cache that was made before the checkout moved.
    if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$cache"; then
        rm -rf "$cache" "$folder/CMakeFiles"
        echo "Building in $folder" >&2
        if command -v ninja >/dev/null; then
            set -- -G Ninja "$@"
        fi
    fi
    quietly cmake -S "$root" -B "$folder" "$@" &&
        quietly cmake --build "$folder" --parallel "$(nproc)" --target "$target"
)

# build_release TARGET
build_release() {
    CC=${CC:-gcc} build build "$1" -DCMAKE_BUILD_TYPE=Release
}
