-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE resources ADD COLUMN password_hash TEXT NOT NULL DEFAULT ('');
ALTER TABLE resources ADD COLUMN password_changed_at BIGINT NOT NULL DEFAULT 0;
