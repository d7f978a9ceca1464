package cache

import (
	"context"
	"testing"
	"time"
)

func TestNothingIsKeptFromAStoreThatIsBehind(t *testing.T) {
	var ledger Ledger
	c := New[Tag, string](&ledger, 1<<20, time.Hour)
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
	ledger.Suspend(true)
	ledger.Outdate("written")
	want("written", "old", "old")
	want("untouched", "loaded again", "kept")
	ledger.Suspend(false)
	want("written", "new", "new")
	want("written", "loaded again", "new")
}
