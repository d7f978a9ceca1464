-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS login_entries (
    username  VARBINARY(255) NOT NULL,
    logged_at BIGINT NOT NULL,
    id        VARBINARY(64) NOT NULL,
    type      TEXT NOT NULL,
    message   TEXT NOT NULL,
    service   TEXT NOT NULL,
    method    TEXT NOT NULL,
    device    TEXT NOT NULL,
    PRIMARY KEY (username, logged_at, id),
    KEY login_entries_by_time (logged_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS login_devices (
    username   VARBINARY(255) NOT NULL,
    digest     VARBINARY(64) NOT NULL,
    traits     TEXT NOT NULL,
    first_seen BIGINT NOT NULL,
    last_seen  BIGINT NOT NULL,
    logins     BIGINT NOT NULL,
    PRIMARY KEY (username, digest),
    KEY login_devices_by_time (last_seen)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS login_countries (
    username  VARBINARY(255) NOT NULL,
    country   VARBINARY(2) NOT NULL,
    last_seen BIGINT NOT NULL,
    PRIMARY KEY (username, country),
    KEY login_countries_by_time (last_seen)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS last_logins (
    username  VARBINARY(255) NOT NULL,
    service   VARBINARY(1024) NOT NULL,
    logged_at BIGINT NOT NULL,
    PRIMARY KEY (username, service)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
