-- +goose Up

CREATE TABLE acme_certificates (
    id             TEXT NOT NULL PRIMARY KEY,
    user_id        TEXT NOT NULL,
    username       TEXT NOT NULL,
    tenant         TEXT NOT NULL,
    profile        TEXT NOT NULL,
    names          TEXT NOT NULL,
    status         TEXT NOT NULL,
    csr            TEXT NOT NULL,
    private_key    TEXT NOT NULL,
    last_error     TEXT NOT NULL,
    created_at     INTEGER NOT NULL,
    account_id     TEXT NOT NULL,
    order_url      TEXT NOT NULL,
    finalised      INTEGER NOT NULL,
    records        TEXT NOT NULL,
    solving_since  INTEGER NOT NULL,
    paused         INTEGER NOT NULL,
    chain_pem      TEXT NOT NULL,
    serial         TEXT NOT NULL,
    not_before     INTEGER NOT NULL,
    not_after      INTEGER NOT NULL,
    in_use         INTEGER NOT NULL,
    renews_id      TEXT NOT NULL,
    renewal_id     TEXT NOT NULL,
    renewal_failed INTEGER NOT NULL,
    revoked_at     INTEGER NOT NULL,
    revoking       INTEGER NOT NULL,
    renew_at       INTEGER NOT NULL,
    warn_at        INTEGER NOT NULL,
    forget_at      INTEGER NOT NULL
);
CREATE INDEX acme_certificates_by_user ON acme_certificates (user_id, id);
CREATE INDEX acme_certificates_by_username ON acme_certificates (username, id);
CREATE INDEX acme_certificates_by_tenant ON acme_certificates (tenant, id);
CREATE INDEX acme_certificates_by_profile ON acme_certificates (profile, id);
CREATE INDEX acme_certificates_by_status ON acme_certificates (status, id);
CREATE INDEX acme_certificates_by_end ON acme_certificates (in_use, not_after);
CREATE INDEX acme_certificates_solving ON acme_certificates (solving_since);
CREATE INDEX acme_certificates_to_renew ON acme_certificates (renew_at);
CREATE INDEX acme_certificates_to_warn ON acme_certificates (warn_at);
CREATE INDEX acme_certificates_to_forget ON acme_certificates (forget_at);

CREATE TABLE acme_profiles (
    name               TEXT NOT NULL PRIMARY KEY,
    directory_url      TEXT NOT NULL,
    email              TEXT NOT NULL,
    ca_pem             TEXT NOT NULL,
    binding_id         TEXT NOT NULL,
    binding_key        TEXT NOT NULL,
    solver             TEXT NOT NULL,
    acme_dns_url       TEXT NOT NULL,
    acme_dns_username  TEXT NOT NULL,
    acme_dns_password  TEXT NOT NULL,
    acme_dns_subdomain TEXT NOT NULL,
    disabled           INTEGER NOT NULL,
    created_at         INTEGER NOT NULL
);

CREATE TABLE acme_accounts (
    id            TEXT NOT NULL PRIMARY KEY,
    profile       TEXT NOT NULL,
    directory_url TEXT NOT NULL,
    private_key   TEXT NOT NULL,
    url           TEXT NOT NULL,
    email         TEXT NOT NULL
);
