#!/bin/bash
# share.sh VERSION DIR
# Makes the folder DIR with all that is installed under PREFIX/share: the man pages, the shell
# completions, the example files, the manual and the notices.
set -euo pipefail
version=${1:?usage: share.sh VERSION DIR} share=${2:?missing DIR}
mkdir "$share"
share=$(cd "$share" && pwd)
cd "$(dirname "$0")/.."
umask 022

# These run here, whichever machine the programs are built for.
for program in cmd/*/; do
	GOOS='' GOARCH='' CGO_ENABLED=0 go run -tags man -ldflags "-s -w -X accountserver/internal/version.Version=$version" \
		"./$program" write-manual "$share"
done
gzip -9n "$share"/man/man1/*

examples=$share/accountserver
mkdir "$examples"
for folder in packaging/*/; do
	[[ $folder == packaging/debian/ ]] || cp -R "${folder%/}" "$examples/"
done
cp -R actions/mail/mailtext/builtin "$examples/mail-templates"
# Earlier packages had these files here, and configurations name them.
ln -s monitoring/alerts.yml monitoring/dashboard.json ldap/indexes.ldif "$examples/"

doc=$share/doc/accountserver
mkdir -p "$doc"
cp -R README.md API.md CONTRIBUTING.md openapi.json config.example.yml docs "$doc/"
scripts/notices.sh >"$doc/THIRD-PARTY-NOTICES.txt"
# The pages link to files by their place in the source tree, so each of those gets the same place here.
ln -s ../../accountserver "$doc/packaging"
grep -roE --include='*.md' '\]\([^)#: ]+' ./*.md docs | while IFS=: read -r page link; do
	target=$(realpath -m --relative-to=. "$(dirname "$page")/${link#](}")
	if [[ $target != ../* && -e $target && ! -e $doc/$target ]]; then
		mkdir -p "$(dirname "$doc/$target")"
		cp -R "$target" "$doc/$target"
	fi
done
chmod -R u+w,go=rX "$share"
