-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS managed_objects (
    id     VARBINARY(64) PRIMARY KEY,
    keeper VARBINARY(255) NOT NULL,
    file   VARBINARY(64) NOT NULL,
    object VARBINARY(1600) NOT NULL,
    made   BOOLEAN NOT NULL,
    KEY managed_objects_by_keeper (keeper, id),
    UNIQUE KEY managed_objects_by_object (keeper, file, object)
) ENGINE=InnoDB;
