-- +goose Up
CREATE INDEX audit_by_time ON audit (created_at);
CREATE INDEX audit_by_actor ON audit (actor);
CREATE INDEX audit_by_call ON audit (call_path);
