#!/bin/bash
# Prints the licences of all that is linked into the programs. It fails if a module has none.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

licences_in() {
	find "$1" -maxdepth 1 -type f ! -name '*.go' \
		\( -iname '*licen[cs]e*' -o -iname 'copying*' -o -iname 'copyright*' -o -iname 'notice*' -o -iname 'patents*' \)
}

section() { printf '\n\n======== %s ========\n\n%s\n' "$1" "$(cat "$2")"; }

echo "The programs of accountserver contain the following software of others, under these terms."

# Debian keeps Go's licence outside GOROOT. The modules of the Go project have the same one.
go_licence=$(go env GOROOT)/LICENSE
[[ -f $go_licence ]] || go_licence=$(go list -m -f '{{.Dir}}' golang.org/x/sys)/LICENSE
section "The Go standard library, $(go env GOVERSION)" "$go_licence"

packages=$(CGO_ENABLED=0 go list -deps \
	-f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/...)
cut -d'|' -f1,2 <<<"$packages" | sort -u | while IFS='|' read -r module top; do
	# A package may have terms of its own, in its folder or in any up to the module's.
	files=$(grep -F "$module|" <<<"$packages" | while IFS='|' read -r _ _ dir; do
		while [[ $dir == "$top"* ]]; do
			echo "$dir"
			dir=${dir%/*}
		done
	done | sort -u | while read -r dir; do licences_in "$dir"; done | sort)
	[[ -n $files ]] || { echo "notices.sh: found no licence of $module" >&2; exit 1; }
	while read -r file; do section "$module: ${file#"$top"/}" "$file"; done <<<"$files"
done
