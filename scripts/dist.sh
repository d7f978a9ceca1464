#!/bin/bash
# dist.sh VERSION OUT ARCH...
# Builds static binaries, an archive and a Debian package for each architecture.
set -euo pipefail
version=${1:?usage: dist.sh VERSION OUT ARCH...} out=${2:?missing OUT}
shift 2
command -v dpkg-deb >/dev/null || { echo "dist.sh: dpkg-deb is needed to make the .deb" >&2; exit 1; }
mkdir -p "$out"
out=$(cd "$out" && pwd)
cd "$(dirname "$0")/.."
umask 022

# Debian wants a version that starts with a digit, which an untagged commit's need not.
debian_version=${version#v}
[[ $debian_version == [0-9]*.* ]] || debian_version=0~$debian_version
# A release candidate must sort before its release, and a later commit after it.
debian_version=$(sed -E 's/-(alpha|beta|rc)/~\1/; s/-/+/g' <<<"$debian_version")

for arch in "$@"; do
	bin=$out/linux-$arch
	rm -rf "$bin"
	CGO_ENABLED=0 GOOS=linux GOARCH=$arch go build \
		-ldflags "-s -w -X accountserver/internal/version.Version=$version" -o "$bin/" ./cmd/...
	# An entry for "." would give its mode to the folder in which the archive is unpacked.
	(cd "$bin" && tar --owner=0 --group=0 -czf "$out/accountserver_${version}_linux_$arch.tar.gz" -- *)

	root=$out/deb-$arch
	rm -rf "$root"
	install -D -t "$root/usr/bin" "$bin"/*
	install -D -m 644 -t "$root/lib/systemd/system" packaging/accountserver.service
	install -D -m 644 config.example.yml "$root/etc/accountserver/config.yml"
	install -D -m 644 -t "$root/usr/share/doc/accountserver" README.md API.md openapi.json config.example.yml
	cp -R docs "$root/usr/share/doc/accountserver/"
	install -D -m 644 -t "$root/usr/share/accountserver" packaging/monitoring/{alerts.yml,dashboard.json} packaging/ldap/indexes.ldif
	install -D -m 644 -t "$root/usr/share/accountserver/mail" packaging/mail/*
	install -D -m 644 -t "$root/usr/share/accountserver/web" packaging/web/*
	install -D -m 644 -t "$root/usr/share/accountserver/git" packaging/git/*
	chmod 755 "$root/usr/share/accountserver/git/git-http.cgi"
	install -D -t "$root/DEBIAN" packaging/debian/{postinst,prerm,postrm}
	echo /etc/accountserver/config.yml >"$root/DEBIAN/conffiles"
	sed "s/@VERSION@/$debian_version/; s/@ARCH@/$arch/" packaging/debian/control >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/accountserver_${debian_version}_$arch.deb"
	rm -rf "$root"
done
