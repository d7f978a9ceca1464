#!/bin/bash
# in-temp-dir.sh COMMAND...
# Runs tests with a temporary folder of their own, and removes it however they end. The
# packages of the run share the programs that they build in $TEST_BINARIES.
# The folder is in memory if there is room, which spares the databases their writes to
# disk. Setting TMPDIR chooses the place instead.
set -euo pipefail

# A container's /dev/shm is often small, and runs no programs.
memory_will_do() {
	local needed_kib=$((4 << 20))
	[[ -w /dev/shm ]] && grep -q ' /dev/shm ' /proc/mounts && ! grep -q ' /dev/shm .*noexec' /proc/mounts &&
		(($(df -Pk /dev/shm | awk 'NR == 2 { print $4 }') >= needed_kib))
}

place=${TMPDIR:-/tmp}
if [[ -z ${TMPDIR:-} ]] && memory_will_do; then place=/dev/shm; fi

# The name is short, since the path of a Unix socket may have only 107 bytes.
dir=$(mktemp -d "${place%/}/tXXX")
trap 'rm -rf "$dir"' EXIT
# Some servers run as other users.
chmod 1777 "$dir"
mkdir "$dir/bin"
TMPDIR=$dir TEST_BINARIES=$dir/bin "$@"
