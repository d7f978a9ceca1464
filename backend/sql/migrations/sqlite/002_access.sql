-- +goose Up

CREATE TABLE tenants (
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    PRIMARY KEY (name)
);

CREATE TABLE user_groups (
    id                    TEXT NOT NULL,
    name                  TEXT NOT NULL,
    tenant                TEXT NOT NULL,
    description           TEXT NOT NULL,
    all_users             INTEGER NOT NULL,
    disabled              INTEGER NOT NULL,
    require_second_factor INTEGER NOT NULL,
    created_at            INTEGER NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (name)
);
CREATE INDEX user_groups_by_tenant ON user_groups (tenant, name);
CREATE INDEX user_groups_by_all_users ON user_groups (all_users, name);

CREATE TABLE group_members (
    group_id   TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    username   TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (group_id, user_id)
);
CREATE INDEX group_members_by_user ON group_members (user_id, username);
CREATE INDEX group_members_by_name ON group_members (group_id, username);

CREATE TABLE principals (
    id          TEXT NOT NULL,
    name        TEXT NOT NULL,
    tenant      TEXT NOT NULL,
    description TEXT NOT NULL,
    disabled    INTEGER NOT NULL,
    created_at  INTEGER NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (name)
);
CREATE INDEX principals_by_tenant ON principals (tenant, name);

CREATE TABLE api_keys (
    id           TEXT NOT NULL,
    name         TEXT NOT NULL,
    digest       TEXT NOT NULL,
    subject_kind TEXT NOT NULL,
    subject_id   TEXT NOT NULL,
    subject_name TEXT NOT NULL,
    narrowed     INTEGER NOT NULL,
    permissions  TEXT NOT NULL,
    disabled     INTEGER NOT NULL,
    created_at   INTEGER NOT NULL,
    expires_at   INTEGER NOT NULL,
    last_used_at INTEGER NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (digest)
);
CREATE INDEX api_keys_by_subject ON api_keys (subject_id, id);

CREATE TABLE certificate_bindings (
    fingerprint    TEXT NOT NULL,
    principal_id   TEXT NOT NULL,
    principal_name TEXT NOT NULL,
    tenant         TEXT NOT NULL,
    description    TEXT NOT NULL,
    disabled       INTEGER NOT NULL,
    created_at     INTEGER NOT NULL,
    PRIMARY KEY (fingerprint)
);
CREATE INDEX certificate_bindings_by_principal ON certificate_bindings (principal_id);
CREATE INDEX certificate_bindings_by_tenant ON certificate_bindings (tenant, fingerprint);

CREATE TABLE grants (
    id           TEXT NOT NULL,
    subject_kind TEXT NOT NULL,
    subject_id   TEXT NOT NULL,
    subject_name TEXT NOT NULL,
    permission   TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    project_id   TEXT NOT NULL,
    project_slug TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (subject_id, permission, tenant, project_id)
);
CREATE INDEX grants_by_permission ON grants (permission, tenant, project_id);
CREATE INDEX grants_by_tenant ON grants (tenant, id);
CREATE INDEX grants_by_project ON grants (project_id, id);

CREATE TABLE projects (
    id          TEXT NOT NULL,
    slug        TEXT NOT NULL,
    tenant      TEXT NOT NULL,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (slug)
);
CREATE INDEX projects_by_tenant ON projects (tenant, slug);

CREATE TABLE project_roles (
    project_id   TEXT NOT NULL,
    subject_id   TEXT NOT NULL,
    subject_kind TEXT NOT NULL,
    subject_name TEXT NOT NULL,
    role         TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    PRIMARY KEY (project_id, subject_id)
);
CREATE INDEX project_roles_by_subject ON project_roles (subject_id);
