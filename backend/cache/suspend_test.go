package cache

import (
	"context"
	"testing"
	"time"
)

func TestNothingIsKeptFromAStoreThatIsBehind(t *testing.T) {
	var invalidations Invalidations
	c := New[Tag, string](&invalidations, 1<<20, time.Hour)
	defer c.Close()
	want := func(key Tag, stored, wanted string) {
		t.Helper()
		got, err := c.Get(t.Context(), key, func(context.Context) (Loaded[string], error) {
			return Loaded[string]{Value: stored, Tags: []Tag{key}}, nil
		})
		if got != wanted || err != nil {
			t.Errorf("%s: got %q and %v, want %q", key, got, err, wanted)
		}
	}
	want("written", "old", "old")
	want("untouched", "kept", "kept")
	invalidations.Suspend(true)
	invalidations.Invalidate("written")
	want("written", "old", "old")
	want("untouched", "loaded again", "kept")
	invalidations.Suspend(false)
	want("written", "new", "new")
	want("written", "loaded again", "new")
}
