-- +goose Up

ALTER TABLE ldap_journal ADD COLUMN stuck TEXT NOT NULL DEFAULT '';
