-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS mail_domains (
    name          VARBINARY(255) PRIMARY KEY,
    tenant        VARBINARY(255) NOT NULL,
    description   TEXT NOT NULL,
    is_open       BOOLEAN NOT NULL,
    disabled      BOOLEAN NOT NULL,
    suspended     BOOLEAN NOT NULL,
    catch_all     MEDIUMTEXT NOT NULL,
    alias_of      VARBINARY(255) NOT NULL,
    max_mailboxes BIGINT NOT NULL,
    max_aliases   BIGINT NOT NULL,
    default_quota BIGINT NOT NULL,
    max_quota     BIGINT NOT NULL,
    created_at    BIGINT NOT NULL,
    KEY mail_domains_by_tenant (tenant, name),
    KEY mail_domains_by_alias_of (alias_of, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS forwards (
    address    VARBINARY(255) PRIMARY KEY,
    domain     VARBINARY(255) NOT NULL,
    targets    MEDIUMTEXT NOT NULL,
    created_at BIGINT NOT NULL,
    KEY forwards_by_domain (domain, address)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

-- Every mailbox, alias, list and forward, also where the accounts are in LDAP.
-- The leader fills it from the accounts when it first starts.
CREATE TABLE IF NOT EXISTS hosted_addresses (
    address     VARBINARY(255) PRIMARY KEY,
    domain      VARBINARY(255) NOT NULL,
    kind        VARBINARY(16) NOT NULL,
    bucket      BIGINT NOT NULL,
    resource_id VARBINARY(64) NOT NULL,
    username    VARBINARY(255) NOT NULL,
    KEY hosted_addresses_by_domain (domain, address, kind),
    KEY hosted_addresses_by_bucket (bucket)
) ENGINE=InnoDB;

-- Each mailbox's send_as again, to be found by the address.
CREATE TABLE IF NOT EXISTS mail_senders (
    address VARBINARY(255) NOT NULL,
    mailbox VARBINARY(255) NOT NULL,
    domain  VARBINARY(255) NOT NULL,
    PRIMARY KEY (address, mailbox),
    KEY mail_senders_by_domain (domain)
) ENGINE=InnoDB;

ALTER TABLE mail_routes ADD COLUMN target_domain VARBINARY(255) NOT NULL DEFAULT '';
CREATE INDEX mail_routes_by_target_domain ON mail_routes (target_domain);
