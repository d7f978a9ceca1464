-- +goose NO TRANSACTION
-- +goose Up

-- The columns are invisible so that the first migration, whose INSERT names none, can still be repeated.
ALTER TABLE counters ADD COLUMN term BIGINT NOT NULL DEFAULT 0 INVISIBLE;
ALTER TABLE counters ADD COLUMN leader VARBINARY(255) NOT NULL DEFAULT '' INVISIBLE;
ALTER TABLE counters ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0 INVISIBLE;
