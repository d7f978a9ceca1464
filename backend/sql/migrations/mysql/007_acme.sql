-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS acme_certificates (
    id             VARBINARY(64) NOT NULL PRIMARY KEY,
    user_id        VARBINARY(64) NOT NULL,
    username       VARBINARY(255) NOT NULL,
    tenant         VARBINARY(255) NOT NULL,
    profile        VARBINARY(255) NOT NULL,
    names          TEXT NOT NULL,
    status         VARBINARY(16) NOT NULL,
    csr            MEDIUMTEXT NOT NULL,
    private_key    TEXT NOT NULL,
    last_error     TEXT NOT NULL,
    created_at     BIGINT NOT NULL,
    account_id     VARBINARY(64) NOT NULL,
    order_url      TEXT NOT NULL,
    finalised      BOOLEAN NOT NULL,
    records        MEDIUMTEXT NOT NULL,
    solving_since  BIGINT NOT NULL,
    paused         BOOLEAN NOT NULL,
    chain_pem      MEDIUMTEXT NOT NULL,
    serial         TEXT NOT NULL,
    not_before     BIGINT NOT NULL,
    not_after      BIGINT NOT NULL,
    in_use         BOOLEAN NOT NULL,
    renews_id      VARBINARY(64) NOT NULL,
    renewal_id     VARBINARY(64) NOT NULL,
    renewal_failed BOOLEAN NOT NULL,
    revoked_at     BIGINT NOT NULL,
    revoking       BOOLEAN NOT NULL,
    renew_at       BIGINT NOT NULL,
    warn_at        BIGINT NOT NULL,
    forget_at      BIGINT NOT NULL,
    KEY acme_certificates_by_user (user_id, id),
    KEY acme_certificates_by_username (username, id),
    KEY acme_certificates_by_tenant (tenant, id),
    KEY acme_certificates_by_profile (profile, id),
    KEY acme_certificates_by_status (status, id),
    KEY acme_certificates_by_end (in_use, not_after),
    KEY acme_certificates_solving (solving_since),
    KEY acme_certificates_to_renew (renew_at),
    KEY acme_certificates_to_warn (warn_at),
    KEY acme_certificates_to_forget (forget_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS acme_profiles (
    name               VARBINARY(255) NOT NULL PRIMARY KEY,
    directory_url      TEXT NOT NULL,
    email              TEXT NOT NULL,
    ca_pem             MEDIUMTEXT NOT NULL,
    binding_id         TEXT NOT NULL,
    binding_key        TEXT NOT NULL,
    solver             VARBINARY(16) NOT NULL,
    acme_dns_url       TEXT NOT NULL,
    acme_dns_username  TEXT NOT NULL,
    acme_dns_password  TEXT NOT NULL,
    acme_dns_subdomain TEXT NOT NULL,
    disabled           BOOLEAN NOT NULL,
    created_at         BIGINT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS acme_accounts (
    id            VARBINARY(64) NOT NULL PRIMARY KEY,
    profile       VARBINARY(255) NOT NULL,
    directory_url TEXT NOT NULL,
    private_key   TEXT NOT NULL,
    url           TEXT NOT NULL,
    email         TEXT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
