-- +goose Up

ALTER TABLE ldap_journal ADD COLUMN stuck TEXT NOT NULL DEFAULT '';

ALTER TABLE users ADD COLUMN dns_label TEXT NOT NULL DEFAULT '';
ALTER TABLE dns_names ADD COLUMN copied INTEGER NOT NULL DEFAULT 0;
ALTER TABLE dns_names ADD COLUMN challenges TEXT NOT NULL DEFAULT '[]';

ALTER TABLE acme_certificates ADD COLUMN automatic INTEGER NOT NULL DEFAULT 0;
ALTER TABLE acme_certificates ADD COLUMN wait_until INTEGER NOT NULL DEFAULT 0;
ALTER TABLE acme_certificates ADD COLUMN ask_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX acme_certificates_to_ask ON acme_certificates (ask_at);
UPDATE acme_certificates SET ask_at = 1 WHERE in_use;

CREATE TABLE acme_turns (
    id        TEXT NOT NULL PRIMARY KEY,
    starts_at INTEGER NOT NULL
);
CREATE INDEX acme_turns_by_start ON acme_turns (starts_at, id);
