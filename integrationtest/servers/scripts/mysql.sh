#!/bin/bash
# TEST_MYSQLD=/path/to/mysqld mysql.sh DIR PORT [MYSQLD_OPTION...]
# As mariadb.sh, but MySQL itself, 8.4 or later.
set -euo pipefail
mysqld=${TEST_MYSQLD:?must be the path of mysqld}
dir=${1:?usage: mysql.sh DIR PORT [OPTION...]} port=${2:?missing PORT}
shift 2
mkdir -p "$dir/data" "$dir/tmp"
cd "$dir"

cat >init.sql <<SQL
SET sql_log_bin = 0;
CREATE DATABASE IF NOT EXISTS test;
CREATE USER IF NOT EXISTS test@'127.0.0.1' IDENTIFIED BY 'test';
GRANT ALL ON *.* TO test@'127.0.0.1' WITH GRANT OPTION;
SQL

options=(
	--no-defaults --datadir="$PWD/data" --tmpdir="$PWD/tmp"
	--innodb-redo-log-capacity=16M --innodb-buffer-pool-size=32M
	--innodb-flush-log-at-trx-commit=2 --skip-name-resolve
	--skip-log-bin --loose-mysqlx=OFF --performance-schema=OFF
)
if ((EUID == 0)); then options+=(--user=root); fi

if [[ ! -d data/mysql ]]; then
	"$mysqld" "${options[@]}" --initialize-insecure >install.log 2>&1 ||
		{ cat install.log >&2; exit 1; }
fi
# Copies of one data folder must not share an identity, or they cannot replicate.
[[ -e started ]] || rm -f data/auto.cnf
touch started

# The socket path is relative to the data directory: an absolute one may exceed 107 bytes.
exec "$mysqld" "${options[@]}" --bind-address=127.0.0.1 --port="$port" \
	--socket=mysql.sock --pid-file="$PWD/mysql.pid" --init-file="$PWD/init.sql" "$@"
