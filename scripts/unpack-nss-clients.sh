#!/bin/bash
# Unpacks Debian's sssd and nslcd for the tests, with the packages that they need and
# this machine lacks. Installing them would change how this machine's own users log in.
# It must run as root, after apt-get update.
set -euo pipefail
root=${1:?usage: unpack-nss-clients.sh DIR}
work=$(mktemp -d)
trap 'rm -rf "$work" "$root.new"' EXIT
chmod 755 "$work"
mkdir -p "$work/partial" "$root.new"/{usr,etc,var}

apt-get -q -y -o DPkg::Lock::Timeout=300 -o "Dir::Cache::archives=$work" install --download-only --no-install-recommends \
	sssd-ldap libnss-sss libpam-sss nslcd libnss-ldapd libpam-ldapd pamtester </dev/null
shopt -s nullglob
for package in "$work"/*.deb; do dpkg -x "$package" "$root.new"; done
# Debian's /lib, /bin and /sbin are links into /usr.
for dir in lib bin sbin; do
	if [[ -d $root.new/$dir ]]; then cp -a "$root.new/$dir" "$root.new/usr/" && rm -r "${root:?}.new/$dir"; fi
done
mv "$root.new" "$root"
