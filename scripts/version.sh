#!/bin/sh
# Prints the version of this source tree. It is that in the file VERSION, followed by +COUNT.gHASH
# once COUNT commits have been made since that file changed, so that each commit sorts after its parents.
set -eu
cd "$(dirname "$0")/.."
version=$(cat VERSION)

# An archive has no history, though it may have been unpacked inside another repository.
if [ -e .git ] && released=$(git log -1 --format=%H -- VERSION 2>/dev/null) && [ -n "$released" ]; then
	if [ "$(git rev-parse --is-shallow-repository)" = true ] && [ "$(git rev-list --count "$released")" = 1 ]; then
		echo "version.sh: this clone is too shallow to count its commits, so its package may not upgrade another: run git fetch --unshallow" >&2
	fi
	count=$(git rev-list --count "$released..HEAD")
	dirty=$(git diff --quiet HEAD -- || echo .dirty)
	[ "$count$dirty" = 0 ] || version=$version+$count.g$(git rev-parse --short HEAD)$dirty
fi
echo "$version"
