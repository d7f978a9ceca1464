-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS ssh_cas (
    id                VARBINARY(64) NOT NULL,
    name              VARBINARY(64) NOT NULL,
    algorithm         VARBINARY(64) NOT NULL,
    public_key        TEXT NOT NULL,
    fingerprint       VARBINARY(64) NOT NULL,
    private_key       TEXT NOT NULL,
    allow_user_sign   BOOLEAN NOT NULL,
    max_valid_seconds BIGINT NOT NULL,
    disabled          BOOLEAN NOT NULL,
    created_at        BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY ssh_cas_by_name (name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_grants (
    id                VARBINARY(64) NOT NULL,
    ca                VARBINARY(64) NOT NULL,
    principals        TEXT NOT NULL,
    user_id           VARBINARY(64) NOT NULL,
    username          VARBINARY(255) NOT NULL,
    group_id          VARBINARY(64) NOT NULL,
    group_name        VARBINARY(255) NOT NULL,
    valid_after       BIGINT NOT NULL,
    valid_before      BIGINT NOT NULL,
    max_valid_seconds BIGINT NOT NULL,
    max_uses          BIGINT NOT NULL,
    uses              BIGINT NOT NULL,
    reason            TEXT NOT NULL,
    created_at        BIGINT NOT NULL,
    last_used_at      BIGINT NOT NULL,
    revoked_at        BIGINT NOT NULL,
    PRIMARY KEY (id),
    KEY ssh_grants_by_ca (ca, id),
    KEY ssh_grants_by_user (user_id, id),
    KEY ssh_grants_by_group (group_id, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_certificates (
    id            VARBINARY(64) NOT NULL,
    ca            VARBINARY(64) NOT NULL,
    serial        BIGINT NOT NULL,
    user_id       VARBINARY(64) NOT NULL,
    username      VARBINARY(255) NOT NULL,
    fingerprint   VARBINARY(64) NOT NULL,
    principals    TEXT NOT NULL,
    grant_ids     TEXT NOT NULL,
    valid_after   BIGINT NOT NULL,
    valid_before  BIGINT NOT NULL,
    created_at    BIGINT NOT NULL,
    revoked_at    BIGINT NOT NULL,
    revoke_reason TEXT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY ssh_certificates_by_serial (serial, ca),
    KEY ssh_certificates_by_user (user_id, id),
    KEY ssh_certificates_by_end (ca, valid_before),
    KEY ssh_certificates_by_revocation (ca, revoked_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_servers (
    id              VARBINARY(64) NOT NULL,
    user_id         VARBINARY(64) NOT NULL,
    name            VARBINARY(64) NOT NULL,
    host            VARBINARY(255) NOT NULL,
    port            BIGINT NOT NULL,
    description     TEXT NOT NULL,
    tags            TEXT NOT NULL,
    host_key_policy VARBINARY(64) NOT NULL,
    host_keys       MEDIUMTEXT NOT NULL,
    disabled        BOOLEAN NOT NULL,
    created_at      BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY ssh_servers_by_name (user_id, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_server_groups (
    id          VARBINARY(64) NOT NULL,
    user_id     VARBINARY(64) NOT NULL,
    name        VARBINARY(64) NOT NULL,
    description TEXT NOT NULL,
    server_ids  MEDIUMTEXT NOT NULL,
    disabled    BOOLEAN NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY ssh_server_groups_by_name (user_id, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_profiles (
    id              VARBINARY(64) NOT NULL,
    user_id         VARBINARY(64) NOT NULL,
    name            VARBINARY(64) NOT NULL,
    server_id       VARBINARY(64) NOT NULL,
    server_group_id VARBINARY(64) NOT NULL,
    remote_user     VARBINARY(255) NOT NULL,
    disabled        BOOLEAN NOT NULL,
    created_at      BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE KEY ssh_profiles_by_name (user_id, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS ssh_profile_targets (
    profile_id VARBINARY(64) NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    group_id   VARBINARY(64) NOT NULL,
    name       VARBINARY(255) NOT NULL,
    PRIMARY KEY (profile_id, user_id, group_id),
    KEY ssh_profile_targets_by_user (user_id),
    KEY ssh_profile_targets_by_group (group_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
