#!/bin/bash
# install.sh BIN SHARE PREFIX [DESTDIR]
# Installs the programs in the folder BIN, the folder SHARE that share.sh made, and the systemd unit.
set -euo pipefail
bin=${1:?usage: install.sh BIN SHARE PREFIX [DESTDIR]} share=${2:?missing SHARE} prefix=${3:?missing PREFIX}
[[ $prefix == /* ]] || { echo "install.sh: PREFIX must be an absolute path, and $prefix is not" >&2; exit 1; }
prefix=${prefix%/}
to=${4:-}$prefix
source=$(dirname "$0")/..
umask 022

for program in "$source"/cmd/*/; do
	install -D -t "$to/bin" "$bin/$(basename "$program")"
done
mkdir -p "$to/share" "$to/lib/systemd/system"
# Folders that are there keep their owner and mode, also behind a link, as /usr/local/share/man may be.
tar -C "$share" -cf - . | tar -C "$to/share" -xf - --no-same-owner --no-overwrite-dir --keep-directory-symlink

unit=$(<"$source/packaging/accountserver.service")
unit=${unit//\/usr\/bin\//"$prefix/bin/"}
echo "${unit//\/usr\/share\//"$prefix/share/"}" >"$to/lib/systemd/system/accountserver.service"
