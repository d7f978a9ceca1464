# This file runs as it is. docs/reference/configuration.md leads to every key, also to those
# of LDAP, replicas, DNS, ACME, mail and the other topics that are not shown here.
#
# A line that starts with "#" and no space is a setting that you can uncomment. It
# shows the default, or an example where it says so. Relative paths start at this
# file's folder.

# The mail domains that are open to all. mail_domain/create adds others.
available_domains: [example.org]

# Refused in any letter case. A file adds to its list, one entry a line.
# These are mail's role addresses, and the users and groups that Unix hosts have already.
# The list holds for mailboxes, lists and sites too, so take out a name that you want to give.
forbidden_usernames: [
  abuse, hostmaster, mailer-daemon, postmaster, webmaster,
  root, nobody, nogroup, daemon, bin, sys, sync, games, man, mail, news, uucp, proxy, backup, list, irc,
  adm, disk, shadow, sudo, wheel, staff, users, operator, docker, lxd, kvm, messagebus, syslog, sshd,
  systemd-journal, systemd-network, systemd-resolve, systemd-timesync,
  www-data, apache, nginx, mysql, postgres, redis, postfix, postdrop, dovecot, dovenull, vmail,
  openldap, pdns, git, ftp, accountserver,
]
#forbidden_usernames_file: forbidden-usernames.txt  # example
#forbidden_passwords: []
#forbidden_passwords_file: forbidden-passwords.txt  # example

# Keeps users in memory. It is off unless enabled here.
cache:
  enabled: true
  #max_size: 64  # MiB
  #max_age: 1m
  #passwords: 5m  # example; docs/internals/security.md says what it trades

# Answers Postfix's look-ups: see docs/guides/mail-hosting.md.
#socketmap:
#  addr: 127.0.0.1:4025  # example

# Where sites' folders are, on the hosts that serve them.
#website_root_dir: /var/www

#min_username_len: 3
#max_username_len: 64
#min_password_len: 8
#max_password_len: 128
#max_backend_uid: 0     # 2,147,483,647
#default_mail_quota: 0  # bytes; none

# Refuses common passwords, and those made from the user's own names. From 1 to 4;
# without this key, only the length is checked.
min_password_score: 2

# Hosts number their own users from 1000, which is the default here too. To import
# users with their UIDs, set this no higher than the lowest of them.
min_backend_uid: 10000

# What a new user gets on Unix hosts. %u is its name.
unix:
  home: /home/%u
  shell: /bin/bash
  #first_gid: 70000

# Serves users and groups to applications and Unix hosts.
#ldap_server:
#  addr: 127.0.0.1:3389        # example
#  ldaps_addr: 127.0.0.1:6636  # example
#  base_dn: dc=example,dc=org  # example

# Signs people in to applications: see docs/guides/connect-an-application.md.
#oidc_provider:
#  issuer: https://127.0.0.1:4040            # example
#  login_url: http://127.0.0.1:4041/login    # example
#  logout_url: http://127.0.0.1:4041/logout  # example

# How long a deleted user's name, and a deleted mailbox's addresses, are kept from others.
#name_hold: 90d

# How many of each a user may have before it can add no more by itself.
#owner_limits: {email: 10, list: 10, web: 10, dav: 10, db: 10, dns: 10, alias: 10}

# How many changes a user may make to its own account in a minute. Without this
# key there is no limit, and one login session can fill the disk.
owner_writes_per_minute: 120

# The hosts on which new resources are placed, and those that they may move to.
#shards:
#  available: {web: [web1, web2]}       # example
#  allowed: {web: [web1, web2, legacy]} # example

# The MySQL server on which the databases of each shard are made.
#databases: {web1: {dsn: "accountserver:PASSWORD@tcp(127.0.0.1:3306)/"}}  # example

# Without cert and key, the daemon makes its own in the data directory.
#http_server:
#  max_inflight_requests: 1024
#  request_timeout: 30s
#  shutdown_timeout: 15s
#  plain_http: false
#  tls:
#    cert: tls/server.pem    # example
#    key: tls/server.key     # example
#    ca: tls/clients-ca.pem  # example
#    client_auth: required   # needs ca
#    acl: [{path: /api/, cn: 'panel\.example\.org'}]  # example

# Without dsn, the database is accounts.db in the data directory.
#sql:
#  driver: sqlite
#  dsn: "accounts:PASSWORD@tcp(db.example.org:3306)/accounts"  # example, for mysql
#  dsn_file: mysql.dsn      # example, in place of dsn
#  tls: {ca: tls/db-ca.pem} # example, for mysql

# Seals stored secrets, so back it up. The first start makes it. The default is
# secret.key in the data directory.
#secret_key_file: secret.key  # example

# Accepts tickets from a single sign-on server as callers.
#sso:
#  public_key: sso.pub             # example
#  domain: example.org             # example
#  service: accounts.example.org/  # example
#  admin_group: admins             # example
#  groups: []
#  field_order: expiry_first

#sessions:
#  idle_timeout: 1d
#  lifetime: 30d

# How new passwords are hashed. mem is in MiB.
#pwhash:
#  algo: argon2
#  params: {time: 2, mem: 19, threads: 1}
#  memory_budget: 128  # MiB

# An account is disabled at the end of its lifetime, and deleted after the grace.
#expiry:
#  lifetime: 0  # accounts do not expire
#  notice: 30d
#  grace: 30d
#  max_delete_percent: 10
#  unverified: 0  # sign-ups that are never verified stay

# SCIM is at /scim/v2/. By default it sets no password, and DELETE only disables.
#scim:
#  passwords: false
#  delete_users: false

# What users may do for themselves: see docs/guides/self-service.md.
#self_service:
#  export: false
#  list_groups: false
#  renew: false  # needs expiry.lifetime
#  delete: false
#  delete_grace: 14d

# How long the change feed and the audit log are kept.
#retention:
#  events: 30d
#  audit: 0  # for ever

#log:
#  level: info
#  format: text
