-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS tenants (
    name        VARBINARY(64) NOT NULL,
    description TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS user_groups (
    id                    VARBINARY(64) NOT NULL,
    name                  VARBINARY(64) NOT NULL,
    tenant                VARBINARY(64) NOT NULL,
    description           TEXT NOT NULL,
    all_users             BOOLEAN NOT NULL,
    disabled              BOOLEAN NOT NULL,
    require_second_factor BOOLEAN NOT NULL,
    created_at            BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (name),
    KEY user_groups_by_tenant (tenant, name),
    KEY user_groups_by_all_users (all_users, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS group_members (
    group_id   VARBINARY(64) NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    username   VARBINARY(255) NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (group_id, user_id),
    KEY group_members_by_user (user_id, username),
    KEY group_members_by_name (group_id, username)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS principals (
    id          VARBINARY(64) NOT NULL,
    name        VARBINARY(64) NOT NULL,
    tenant      VARBINARY(64) NOT NULL,
    description TEXT NOT NULL,
    disabled    BOOLEAN NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (name),
    KEY principals_by_tenant (tenant, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS api_keys (
    id           VARBINARY(64) NOT NULL,
    name         TEXT NOT NULL,
    digest       VARBINARY(64) NOT NULL,
    subject_kind VARBINARY(16) NOT NULL,
    subject_id   VARBINARY(64) NOT NULL,
    subject_name VARBINARY(255) NOT NULL,
    narrowed     BOOLEAN NOT NULL,
    permissions  TEXT NOT NULL,
    disabled     BOOLEAN NOT NULL,
    created_at   BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (digest),
    KEY api_keys_by_subject (subject_id, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS certificate_bindings (
    fingerprint    VARBINARY(64) NOT NULL,
    principal_id   VARBINARY(64) NOT NULL,
    principal_name VARBINARY(64) NOT NULL,
    tenant         VARBINARY(64) NOT NULL,
    description    TEXT NOT NULL,
    disabled       BOOLEAN NOT NULL,
    created_at     BIGINT NOT NULL,
    PRIMARY KEY (fingerprint),
    KEY certificate_bindings_by_principal (principal_id),
    KEY certificate_bindings_by_tenant (tenant, fingerprint)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS grants (
    id           VARBINARY(64) NOT NULL,
    subject_kind VARBINARY(16) NOT NULL,
    subject_id   VARBINARY(64) NOT NULL,
    subject_name VARBINARY(255) NOT NULL,
    permission   VARBINARY(128) NOT NULL,
    tenant       VARBINARY(64) NOT NULL,
    project_id   VARBINARY(64) NOT NULL,
    project_slug VARBINARY(64) NOT NULL,
    created_at   BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (subject_id, permission, tenant, project_id),
    KEY grants_by_permission (permission, tenant, project_id),
    KEY grants_by_tenant (tenant, id),
    KEY grants_by_project (project_id, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS projects (
    id          VARBINARY(64) NOT NULL,
    slug        VARBINARY(64) NOT NULL,
    tenant      VARBINARY(64) NOT NULL,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (slug),
    KEY projects_by_tenant (tenant, slug)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS project_roles (
    project_id   VARBINARY(64) NOT NULL,
    subject_id   VARBINARY(64) NOT NULL,
    subject_kind VARBINARY(16) NOT NULL,
    subject_name VARBINARY(255) NOT NULL,
    role         VARBINARY(16) NOT NULL,
    tenant       VARBINARY(64) NOT NULL,
    PRIMARY KEY (project_id, subject_id),
    KEY project_roles_by_subject (subject_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
