-- +goose Up

CREATE TABLE pki_cas (
    id             TEXT NOT NULL,
    name           TEXT NOT NULL,
    parent         TEXT NOT NULL,
    certificate_id TEXT NOT NULL,
    subject        TEXT NOT NULL,
    fingerprint    TEXT NOT NULL,
    chain          TEXT NOT NULL,
    private_key    TEXT NOT NULL,
    crl_url        TEXT NOT NULL,
    trusted        INTEGER NOT NULL,
    disabled       INTEGER NOT NULL,
    not_after      INTEGER NOT NULL,
    created_at     INTEGER NOT NULL,
    revoked_at     INTEGER NOT NULL,
    crl_changes    INTEGER NOT NULL,
    crl_changed_at INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX pki_cas_by_name ON pki_cas (name);
CREATE UNIQUE INDEX pki_cas_by_fingerprint ON pki_cas (fingerprint);
CREATE INDEX pki_cas_by_certificate ON pki_cas (certificate_id);

CREATE TABLE pki_certificates (
    id            TEXT NOT NULL,
    ca            TEXT NOT NULL,
    serial        TEXT NOT NULL,
    fingerprint   TEXT NOT NULL,
    source        TEXT NOT NULL,
    pem           TEXT NOT NULL,
    user_id       TEXT NOT NULL,
    username      TEXT NOT NULL,
    profile_id    TEXT NOT NULL,
    profile       TEXT NOT NULL,
    terms         TEXT NOT NULL,
    renews_id     TEXT NOT NULL,
    not_before    INTEGER NOT NULL,
    not_after     INTEGER NOT NULL,
    created_at    INTEGER NOT NULL,
    revoked_at    INTEGER NOT NULL,
    revoke_reason TEXT NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX pki_certificates_by_fingerprint ON pki_certificates (fingerprint);
CREATE INDEX pki_certificates_by_ca ON pki_certificates (ca, id);
CREATE INDEX pki_certificates_by_serial ON pki_certificates (serial);
CREATE INDEX pki_certificates_by_user ON pki_certificates (user_id, id);
CREATE INDEX pki_certificates_by_profile ON pki_certificates (profile, id);
CREATE INDEX pki_certificates_by_revocation ON pki_certificates (ca, revoked_at);

CREATE TABLE pki_profiles (
    id         TEXT NOT NULL,
    name       TEXT NOT NULL,
    ca         TEXT NOT NULL,
    terms      TEXT NOT NULL,
    disabled   INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX pki_profiles_by_name ON pki_profiles (name);

CREATE TABLE pki_targets (
    profile_id TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    group_id   TEXT NOT NULL,
    name       TEXT NOT NULL,
    PRIMARY KEY (profile_id, user_id, group_id)
);
CREATE INDEX pki_targets_by_user ON pki_targets (user_id);
CREATE INDEX pki_targets_by_group ON pki_targets (group_id);
