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
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Debian wants a version that starts with a digit, which one given as VERSION= need not.
debian_version=${version#v}
[[ $debian_version == [0-9]*.* ]] || debian_version=0~$debian_version
# A release candidate must sort before its release, and a later commit after it.
debian_version=$(sed -E 's/-(alpha|beta|rc)/~\1/; s/-/+/g' <<<"$debian_version")

scripts/share.sh "$version" "$work/share"

for arch in "$@"; do
	bin=$out/linux-$arch
	rm -rf "$bin"
	CGO_ENABLED=0 GOOS=linux GOARCH=$arch go build \
		-ldflags "-s -w -X accountserver/internal/version.Version=$version" -o "$bin/" ./cmd/...

	root=$work/deb-$arch
	scripts/install.sh "$bin" "$work/share" /usr "$root"
	# The programs are at the top of the archive. An entry for "." would give its mode to the
	# folder in which the archive is unpacked.
	(cd "$bin" && tar --owner=0 --group=0 -czf "$out/accountserver_${version}_linux_$arch.tar.gz" * -C "$root/usr" lib share)

	mv "$root/usr/lib" "$root/lib"
	install -D -m 644 config.example.yml "$root/etc/accountserver/config.yml"
	install -D -t "$root/DEBIAN" packaging/debian/{postinst,prerm,postrm}
	echo /etc/accountserver/config.yml >"$root/DEBIAN/conffiles"
	sed "s/@VERSION@/$debian_version/; s/@ARCH@/$arch/" packaging/debian/control >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/accountserver_${debian_version}_$arch.deb"
done
