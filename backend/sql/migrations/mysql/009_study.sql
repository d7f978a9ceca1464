-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS external_identifiers (
    user_id VARBINARY(64) NOT NULL,
    type    VARBINARY(64) NOT NULL,
    tenant  VARBINARY(255) NOT NULL,
    value   VARBINARY(1020) NOT NULL,
    PRIMARY KEY (user_id, type),
    UNIQUE KEY external_identifiers_by_value (tenant, type, value)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS consents (
    id                 VARBINARY(64) PRIMARY KEY,
    user_id            VARBINARY(64) NOT NULL,
    subpopulation      VARBINARY(1020) NOT NULL,
    signed_at          BIGINT NOT NULL,
    withdrawn_at       BIGINT NOT NULL,
    name               TEXT NOT NULL,
    birthdate          VARCHAR(10) NOT NULL,
    consent_created_at BIGINT NOT NULL,
    image_type         TEXT NOT NULL,
    image_bytes        BIGINT NOT NULL,
    UNIQUE KEY consents_by_user (user_id, subpopulation, signed_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS signature_chunks (
    consent_id VARBINARY(64) NOT NULL,
    `position` BIGINT NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    data       MEDIUMBLOB NOT NULL,
    PRIMARY KEY (consent_id, `position`),
    KEY signature_chunks_by_user (user_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
