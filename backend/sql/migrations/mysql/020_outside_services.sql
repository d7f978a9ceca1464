-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE ldap_journal ADD COLUMN stuck MEDIUMTEXT NOT NULL DEFAULT ('');

ALTER TABLE users ADD COLUMN dns_label VARBINARY(63) NOT NULL DEFAULT '';
ALTER TABLE dns_names ADD COLUMN copied BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE dns_names ADD COLUMN challenges MEDIUMTEXT NOT NULL DEFAULT ('[]');

ALTER TABLE acme_certificates ADD COLUMN automatic BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE acme_certificates ADD COLUMN wait_until BIGINT NOT NULL DEFAULT 0;
ALTER TABLE acme_certificates ADD COLUMN ask_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX acme_certificates_to_ask ON acme_certificates (ask_at);
UPDATE acme_certificates SET ask_at = 1 WHERE in_use AND ask_at = 0;

CREATE TABLE IF NOT EXISTS acme_turns (
    id        VARBINARY(64) NOT NULL PRIMARY KEY,
    starts_at BIGINT NOT NULL,
    KEY acme_turns_by_start (starts_at, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
