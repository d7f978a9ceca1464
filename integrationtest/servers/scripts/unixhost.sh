#!/bin/bash
# unixhost.sh DIR ROOT
# Run by "bash -c". A shell on a throw-away copy of this machine, which also has the packages that are
# unpacked in ROOT. It reads commands from standard input, and needs root.
# The mount and PID namespaces are its own: the machine's /etc, /usr, /var and /run
# stay as they are, and no process outlives the shell.
set -euo pipefail
dir=${1:?usage: unixhost.sh DIR ROOT} root=${2:?missing ROOT}
export PATH=$PATH:/usr/sbin:/sbin
[[ $$ == 1 ]] || exec unshare --mount --pid --fork --kill-child --mount-proc bash -c "$BASH_EXECUTION_STRING" "$0" "$@"
mount -t tmpfs none "$dir"
mount -t tmpfs none /run
# An overlay cannot have one layer inside another, as ROOT is inside /var.
cp -a "$root" "$dir/root"
for top in usr etc var; do
	mkdir "$dir/$top" "$dir/$top.work"
	mount -t overlay none -o "lowerdir=$dir/root/$top:/$top,upperdir=$dir/$top,workdir=$dir/$top.work" "/$top"
done
ldconfig
exec bash
