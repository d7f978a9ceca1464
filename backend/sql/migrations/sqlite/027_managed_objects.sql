-- +goose Up

CREATE TABLE managed_objects (
    id     TEXT NOT NULL PRIMARY KEY,
    keeper TEXT NOT NULL,
    file   TEXT NOT NULL,
    object TEXT NOT NULL,
    made   INTEGER NOT NULL
);
CREATE INDEX managed_objects_by_keeper ON managed_objects (keeper, id);
CREATE UNIQUE INDEX managed_objects_by_object ON managed_objects (keeper, file, object);
