-- +goose NO TRANSACTION
-- +goose Up

-- MySQL cannot undo DDL, so every statement here can run twice. Whatever is
-- compared is VARBINARY: no collation of both MySQL and MariaDB compares bytes.

-- One row. Every write transaction locks it first, which puts them in one order.
CREATE TABLE IF NOT EXISTS counters (
    id       INT PRIMARY KEY,
    epoch    VARBINARY(32) NOT NULL,
    revision BIGINT NOT NULL,
    last_uid BIGINT NOT NULL
) ENGINE=InnoDB;
INSERT IGNORE INTO counters VALUES (1, LEFT(SHA2(UUID(), 256), 16), 0, 0);

CREATE TABLE IF NOT EXISTS users (
    id                  VARBINARY(64) PRIMARY KEY,
    name                VARBINARY(255) NOT NULL UNIQUE,
    version             BIGINT NOT NULL,
    uid                 BIGINT UNIQUE,
    status              VARBINARY(16) NOT NULL,
    disabled_for        VARBINARY(16) NOT NULL,
    tenant              VARBINARY(64) NOT NULL,
    email               VARBINARY(255),
    email_verified      BOOLEAN NOT NULL,
    display_name        TEXT NOT NULL,
    first_name          TEXT NOT NULL,
    last_name           TEXT NOT NULL,
    lang                VARBINARY(255) NOT NULL,
    shard               VARBINARY(64) NOT NULL,
    attributes          MEDIUMTEXT,
    roles               TEXT,
    created_at          BIGINT NOT NULL,
    added_at            BIGINT NOT NULL,
    updated_at          BIGINT NOT NULL,
    expires_at          BIGINT NOT NULL,
    password_hash       TEXT NOT NULL,
    password_scheme     VARBINARY(64) NOT NULL,
    password_changed_at BIGINT NOT NULL,
    credentials         MEDIUMTEXT,
    UNIQUE KEY users_by_email (email, tenant),
    KEY users_by_tenant (tenant, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

-- users.attributes again, for searching.
CREATE TABLE IF NOT EXISTS user_attributes (
    name     VARBINARY(128) NOT NULL,
    value    VARBINARY(1024) NOT NULL,
    username VARBINARY(255) NOT NULL,
    PRIMARY KEY (name, value, username)
) ENGINE=InnoDB;

CREATE TABLE IF NOT EXISTS resources (
    id             VARBINARY(64) PRIMARY KEY,
    user_id        VARBINARY(64) NOT NULL,
    position       INT NOT NULL,
    type           VARBINARY(16) NOT NULL,
    name           VARBINARY(255) NOT NULL,
    parent_id      VARBINARY(64) NOT NULL,
    status         VARBINARY(16) NOT NULL,
    resume_status  VARBINARY(16) NOT NULL,
    suspended      BOOLEAN NOT NULL,
    shard          VARBINARY(64) NOT NULL,
    original_shard VARBINARY(64) NOT NULL,
    description    TEXT NOT NULL,
    created_at     BIGINT NOT NULL,
    settings       MEDIUMTEXT NOT NULL,
    UNIQUE KEY resources_by_name (name, type),
    KEY resources_by_user (user_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

-- Every mailbox, alias and list.
CREATE TABLE IF NOT EXISTS mail_addresses (
    address     VARBINARY(255) PRIMARY KEY,
    resource_id VARBINARY(64) NOT NULL
) ENGINE=InnoDB;

CREATE TABLE IF NOT EXISTS holds (
    name_digest  VARBINARY(64) PRIMARY KEY,
    owner_digest VARBINARY(64) NOT NULL,
    expires_at   BIGINT NOT NULL,
    KEY holds_by_owner (owner_digest),
    KEY holds_by_expiry (expires_at)
) ENGINE=InnoDB;

CREATE TABLE IF NOT EXISTS audit (
    id           BIGINT AUTO_INCREMENT PRIMARY KEY,
    created_at   BIGINT NOT NULL,
    actor        VARBINARY(512) NOT NULL,
    credential   VARBINARY(255) NOT NULL,
    call_path    VARBINARY(64) NOT NULL,
    outcome      VARBINARY(32) NOT NULL,
    user_id      VARBINARY(64) NOT NULL,
    username     VARBINARY(255) NOT NULL,
    tenant       VARBINARY(64) NOT NULL,
    object       VARBINARY(512) NOT NULL,
    comment      TEXT NOT NULL,
    fields       MEDIUMTEXT NOT NULL,
    field_values MEDIUMTEXT NOT NULL,
    revision     BIGINT NOT NULL,
    request_id   VARBINARY(64) NOT NULL,
    KEY audit_by_username (username),
    KEY audit_by_tenant (tenant)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS events (
    revision     BIGINT PRIMARY KEY,
    type         VARBINARY(64) NOT NULL,
    created_at   BIGINT NOT NULL,
    username     VARBINARY(255) NOT NULL,
    tenant       VARBINARY(64) NOT NULL,
    object       VARBINARY(512) NOT NULL,
    resource_ids MEDIUMTEXT NOT NULL,
    shards       TEXT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS replies (
    id         VARBINARY(64) PRIMARY KEY,
    request    VARBINARY(64) NOT NULL,
    body       MEDIUMTEXT NOT NULL,
    revision   VARBINARY(64) NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    expires_at BIGINT NOT NULL,
    KEY replies_by_user (user_id),
    KEY replies_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS settings (
    name   VARBINARY(255) PRIMARY KEY,
    value  TEXT NOT NULL,
    secret TEXT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
