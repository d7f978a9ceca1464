#!/bin/bash
# install-test-servers.sh [LIST...]
# Installs the Debian packages that "make test" needs and this machine lacks, and those
# in each file LIST, whose lines have the form of the list below.
# It starts no system service: the tests run their own servers on loopback.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# A program, or the path of a file, and the package that brings it.
needs='
mariadbd                mariadb-server
mariadb                 mariadb-client
mariadb-dump            mariadb-client
mariadb-install-db      mariadb-server
/usr/lib/galera/libgalera_smm.so galera-4
rsync                   rsync
ss                      iproute2
setpriv                 util-linux
slapd                   slapd
ldapsearch              ldap-utils
pdns_server             pdns-server
/usr/share/pdns-backend-sqlite3/schema/schema.sqlite3.sql pdns-backend-sqlite3
sqlite3                 sqlite3
pebble                  pebble
sshd                    openssh-server
ssh                     openssh-client
ssh-keygen              openssh-client
postfix                 postfix
dovecot                 dovecot-core
/usr/lib/dovecot/imap   dovecot-imapd
/usr/lib/dovecot/lmtp   dovecot-lmtpd
/usr/lib/dovecot/modules/auth/libauthdb_lua.so dovecot-auth-lua
/usr/share/doc/lua-cjson lua-cjson
nginx                   nginx-light
git                     git
fcgiwrap                fcgiwrap
caddy                   caddy
oathtool                oathtool
promtool                prometheus
curl                    curl
openssl                 openssl
make                    make
gcc                     gcc
/usr/include/stdlib.h   libc6-dev
'
for list in "$@"; do
	needs+=$(sed 's/#.*//' "$list")$'\n'
done

# Packages ask this program whether to start their service; 101 means no.
policy=/usr/sbin/policy-rc.d
saved_policy=$policy.before-accountserver
policy_text='#!/bin/sh
# Temporary, from install-test-servers.sh of accountserver.
exit 101'

fail() {
	echo "install-test-servers: $*" >&2
	exit 1
}

missing_packages() {
	local need package
	while read -r need package; do
		case $need in
		'') ;;
		/*) [[ -e $need ]] || echo "$package" ;;
		*) command -v "$need" >/dev/null || echo "$package" ;;
		esac
	done <<<"$needs" | sort -u | xargs
}

as_root() {
	if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

apt_get() {
	as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
		apt-get -q -o DPkg::Lock::Timeout=300 -o Dpkg::Options::=--force-confold "$@" </dev/null
}

forbid_services() {
	if [[ -e $policy || -L $policy ]]; then as_root mv "$policy" "$saved_policy"; fi
	as_root tee "$policy" <<<"$policy_text" >/dev/null
	as_root chmod 755 "$policy"
}

restore_policy() {
	if [[ -f $policy && $(<"$policy") == "$policy_text" ]]; then as_root rm "$policy"; fi
	if [[ -e $saved_policy || -L $saved_policy ]]; then as_root mv "$saved_policy" "$policy"; fi
}

# integrationtest/servers/unixhost.go looks for them here.
nss_clients=/var/cache/accountserver-tests/nss-clients
if [[ ! -d $nss_clients ]] && command -v apt-get >/dev/null; then
	apt_get update
	as_root "$(dirname "$0")/unpack-nss-clients.sh" "$nss_clients"
fi

read -ra packages <<<"$(missing_packages)"
((${#packages[@]} > 0)) || exit 0

advice='Install them by other means, or run "make test-short", which needs only Go.'
command -v apt-get >/dev/null ||
	fail "there is no apt-get here, and the tests need the programs of these Debian packages: ${packages[*]}. $advice"
((EUID == 0)) || command -v sudo >/dev/null ||
	fail "it takes root or sudo to install these packages: ${packages[*]}. $advice"

echo "Installing ${packages[*]}"
restore_policy # A run that was killed may have left its own.
trap restore_policy EXIT
trap 'exit 1' HUP INT TERM
forbid_services
apt_get update
apt_get install -y --no-install-recommends "${packages[@]}"

still_missing=$(missing_packages)
[[ -z $still_missing ]] || fail "these packages did not bring what the tests need: $still_missing"
echo "No service was started. Debian enables new ones for the next boot; the tests do not need them."
