-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS pki_cas (
    id             VARBINARY(64) NOT NULL,
    name           VARBINARY(64) NOT NULL,
    parent         VARBINARY(64) NOT NULL,
    certificate_id VARBINARY(64) NOT NULL,
    subject        MEDIUMTEXT NOT NULL,
    fingerprint    VARBINARY(64) NOT NULL,
    chain          MEDIUMTEXT NOT NULL,
    private_key    TEXT NOT NULL,
    crl_url        TEXT NOT NULL,
    trusted        BOOLEAN NOT NULL,
    disabled       BOOLEAN NOT NULL,
    not_after      BIGINT NOT NULL,
    created_at     BIGINT NOT NULL,
    revoked_at     BIGINT NOT NULL,
    crl_changes    BIGINT NOT NULL,
    crl_changed_at BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY pki_cas_by_name (name),
    UNIQUE KEY pki_cas_by_fingerprint (fingerprint),
    KEY pki_cas_by_certificate (certificate_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS pki_certificates (
    id            VARBINARY(64) NOT NULL,
    ca            VARBINARY(64) NOT NULL,
    serial        VARBINARY(64) NOT NULL,
    fingerprint   VARBINARY(64) NOT NULL,
    source        VARBINARY(64) NOT NULL,
    pem           MEDIUMTEXT NOT NULL,
    user_id       VARBINARY(64) NOT NULL,
    username      VARBINARY(255) NOT NULL,
    profile_id    VARBINARY(64) NOT NULL,
    profile       VARBINARY(64) NOT NULL,
    terms         TEXT NOT NULL,
    renews_id     VARBINARY(64) NOT NULL,
    not_before    BIGINT NOT NULL,
    not_after     BIGINT NOT NULL,
    created_at    BIGINT NOT NULL,
    revoked_at    BIGINT NOT NULL,
    revoke_reason VARBINARY(64) NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY pki_certificates_by_fingerprint (fingerprint),
    KEY pki_certificates_by_ca (ca, id),
    KEY pki_certificates_by_serial (serial),
    KEY pki_certificates_by_user (user_id, id),
    KEY pki_certificates_by_profile (profile, id),
    KEY pki_certificates_by_revocation (ca, revoked_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS pki_profiles (
    id         VARBINARY(64) NOT NULL,
    name       VARBINARY(64) NOT NULL,
    ca         VARBINARY(64) NOT NULL,
    terms      TEXT NOT NULL,
    disabled   BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY pki_profiles_by_name (name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS pki_targets (
    profile_id VARBINARY(64) NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    group_id   VARBINARY(64) NOT NULL,
    name       VARBINARY(255) NOT NULL,
    PRIMARY KEY (profile_id, user_id, group_id),
    KEY pki_targets_by_user (user_id),
    KEY pki_targets_by_group (group_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
