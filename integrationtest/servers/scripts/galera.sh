#!/bin/bash
# galera.sh DIR SQL_PORT GROUP_PORT IST_PORT SST_PORT GROUP [MARIADBD_OPTION...]
# One node of a throw-away MariaDB Galera cluster on 127.0.0.1, in the foreground.
# GROUP is the HOST:GROUP_PORT of every node, with commas. Reusing DIR keeps the data.
# If the file DIR/first exists, the node founds the cluster, and removes the file.
# Login: test / test (all privileges). GALERA_OPTIONS is added to wsrep_provider_options.
# Ready when wsrep_local_state_comment is Synced. Stop with SIGTERM or SIGKILL.
set -euo pipefail
PATH=$PATH:/usr/sbin
usage='usage: galera.sh DIR SQL_PORT GROUP_PORT IST_PORT SST_PORT GROUP [OPTION...]'
dir=${1:?$usage} port=${2:?$usage} group_port=${3:?$usage} ist_port=${4:?$usage} sst_port=${5:?$usage} group=${6:?$usage}
shift 6
mkdir -p "$dir/data" "$dir/tmp"
cd "$dir"

# A joining node runs an rsync daemon, which as root turns into nobody and cannot write.
# So root runs the whole node as nobody, who must be able to reach DIR.
as=()
if ((EUID == 0)); then
	as=(setpriv --reuid=nobody --regid=nogroup --clear-groups --pdeathsig=KILL)
	chown nobody . data tmp
fi

# --no-defaults must come first. It also drops Debian's utf8mb4 setting, repeated here.
options=(
	--no-defaults --datadir="$PWD/data" --tmpdir="$PWD/tmp"
	--character-set-server=utf8mb4 --collation-server=utf8mb4_general_ci
	--innodb-log-file-size=8M --innodb-buffer-pool-size=32M
	--innodb-flush-log-at-trx-commit=2 --skip-name-resolve
)

# The other nodes start empty, and get a full copy (SST) when they join.
if [[ -e first ]]; then
	{
		"${as[@]}" mariadb-install-db "${options[@]}" --skip-test-db &&
			"${as[@]}" mariadbd "${options[@]}" --bootstrap <<-SQL
				FLUSH PRIVILEGES;
				CREATE USER test@'127.0.0.1' IDENTIFIED BY 'test';
				GRANT ALL ON *.* TO test@'127.0.0.1' WITH GRANT OPTION;
			SQL
	} >install.log 2>&1 || { cat install.log >&2; exit 1; }
	rm first
	set -- --wsrep-new-cluster "$@"
fi

provider="gmcast.listen_addr=tcp://127.0.0.1:$group_port;ist.recv_addr=127.0.0.1:$ist_port;gcache.size=64M"
options+=(
	--bind-address=127.0.0.1 --port="$port" --socket=mariadb.sock --pid-file="$PWD/mariadb.pid"
	--binlog-format=ROW --innodb-autoinc-lock-mode=2
	--wsrep-on=ON --wsrep-provider=/usr/lib/galera/libgalera_smm.so
	--wsrep-cluster-name=test --wsrep-node-name="node$port" --wsrep-node-address="127.0.0.1:$group_port"
	--wsrep-cluster-address="gcomm://$group"
	--wsrep-sst-method=rsync --wsrep-sst-receive-address="127.0.0.1:$sst_port"
	--wsrep-provider-options="$provider${GALERA_OPTIONS:+;$GALERA_OPTIONS}"
)

# After a crash the position is only in InnoDB. With it, the node fetches just what it missed (IST).
if [[ -d data/mysql ]] && grep -qs '^seqno: *-1' data/grastate.dat; then
	"${as[@]}" mariadbd "${options[@]}" --wsrep-recover >recover.log 2>&1 || { cat recover.log >&2; exit 1; }
	options+=(--wsrep-start-position="$(sed -n 's/.*WSREP: Recovered position: //p' recover.log)")
fi

exec "${as[@]}" mariadbd "${options[@]}" "$@"
