-- +goose Up

CREATE TABLE mail_domains (
    name          TEXT NOT NULL PRIMARY KEY,
    tenant        TEXT NOT NULL,
    description   TEXT NOT NULL,
    is_open       INTEGER NOT NULL,
    disabled      INTEGER NOT NULL,
    suspended     INTEGER NOT NULL,
    catch_all     TEXT NOT NULL,
    alias_of      TEXT NOT NULL,
    max_mailboxes INTEGER NOT NULL,
    max_aliases   INTEGER NOT NULL,
    default_quota INTEGER NOT NULL,
    max_quota     INTEGER NOT NULL,
    created_at    INTEGER NOT NULL
);
CREATE INDEX mail_domains_by_tenant ON mail_domains (tenant, name);
CREATE INDEX mail_domains_by_alias_of ON mail_domains (alias_of, name);

CREATE TABLE forwards (
    address    TEXT NOT NULL PRIMARY KEY,
    domain     TEXT NOT NULL,
    targets    TEXT NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE INDEX forwards_by_domain ON forwards (domain, address);

-- Every mailbox, alias, list and forward, also where the accounts are in LDAP.
-- The leader fills it from the accounts when it first starts.
CREATE TABLE hosted_addresses (
    address     TEXT NOT NULL PRIMARY KEY,
    domain      TEXT NOT NULL,
    kind        TEXT NOT NULL,
    bucket      INTEGER NOT NULL,
    resource_id TEXT NOT NULL,
    username    TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX hosted_addresses_by_domain ON hosted_addresses (domain, address, kind);
CREATE INDEX hosted_addresses_by_bucket ON hosted_addresses (bucket);

-- Each mailbox's send_as again, to be found by the address.
CREATE TABLE mail_senders (
    address TEXT NOT NULL,
    mailbox TEXT NOT NULL,
    domain  TEXT NOT NULL,
    PRIMARY KEY (address, mailbox)
) WITHOUT ROWID;
CREATE INDEX mail_senders_by_domain ON mail_senders (domain);

ALTER TABLE mail_routes ADD COLUMN target_domain TEXT NOT NULL DEFAULT '';
CREATE INDEX mail_routes_by_target_domain ON mail_routes (target_domain);
