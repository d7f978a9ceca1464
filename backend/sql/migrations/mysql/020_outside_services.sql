-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE ldap_journal ADD COLUMN stuck MEDIUMTEXT NOT NULL DEFAULT ('');
