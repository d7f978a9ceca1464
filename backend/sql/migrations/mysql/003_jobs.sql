-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS jobs (
    id           BIGINT AUTO_INCREMENT PRIMARY KEY,
    kind         VARBINARY(64) NOT NULL,
    lane         VARBINARY(255) NOT NULL,
    user_id      VARBINARY(64) NOT NULL,
    payload      MEDIUMTEXT NOT NULL,
    secret       MEDIUMTEXT NOT NULL,
    status       VARBINARY(16) NOT NULL,
    attempts     BIGINT NOT NULL,
    last_error   TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    run_at       BIGINT NOT NULL,
    leased_by    VARBINARY(64) NOT NULL,
    leased_until BIGINT NOT NULL,
    KEY jobs_in_line (kind, status, lane, id),
    KEY jobs_by_user (user_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
