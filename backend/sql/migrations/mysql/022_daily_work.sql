-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS bulks (
    id          VARBINARY(64) PRIMARY KEY,
    starter     VARBINARY(64) NOT NULL,
    action      VARBINARY(32) NOT NULL,
    expires_at  BIGINT NOT NULL,
    status      VARBINARY(32) NOT NULL,
    stop_reason TEXT NOT NULL,
    total       BIGINT NOT NULL,
    changed     BIGINT NOT NULL,
    unchanged   BIGINT NOT NULL,
    failed      BIGINT NOT NULL,
    failures    MEDIUMTEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    finished_at BIGINT NOT NULL,
    KEY bulks_by_starter (starter, id),
    KEY bulks_by_finish (finished_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS deletions (
    user_id    VARBINARY(64) PRIMARY KEY,
    created_at BIGINT NOT NULL,
    due_at     BIGINT NOT NULL,
    KEY deletions_by_date (due_at, user_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

ALTER TABLE login_sessions ADD COLUMN browser VARBINARY(256) NOT NULL DEFAULT '';
ALTER TABLE login_sessions ADD COLUMN os VARBINARY(256) NOT NULL DEFAULT '';
ALTER TABLE login_sessions ADD COLUMN mobile BOOLEAN NOT NULL DEFAULT FALSE;
