package backend

import (
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/google/uuid"
)

// NewID returns a unique id. Ids sort by, and so reveal, when they were made.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// Time is milliseconds since the Unix epoch. 0 is no time at all.
type Time int64

// TimeOf converts a time. The zero time gives 0.
func TimeOf(t time.Time) Time {
	if t.IsZero() {
		return 0
	}
	return Time(t.UnixMilli())
}

// Std converts to UTC. 0 gives the zero time.
func (t Time) Std() time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(t)).UTC()
}

// Passed reports whether t is set and is not after now.
func (t Time) Passed(now time.Time) bool { return t != 0 && int64(t) <= now.UnixMilli() }

// JSON is a column that holds V as JSON text, for what is never searched.
type JSON[T any] struct{ V T }

// Value implements driver.Valuer.
func (j JSON[T]) Value() (driver.Value, error) {
	text, err := json.Marshal(j.V, json.Deterministic(true))
	return string(text), err
}

// Scan implements sql.Scanner.
func (j *JSON[T]) Scan(column any) error {
	*j = JSON[T]{}
	switch text := column.(type) {
	case nil:
		return nil
	case string:
		return json.Unmarshal([]byte(text), &j.V)
	case []byte:
		return json.Unmarshal(text, &j.V)
	}
	return fmt.Errorf("a JSON column holds a %T", column)
}
