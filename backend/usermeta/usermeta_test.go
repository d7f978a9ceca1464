package usermeta

import "testing"

func TestAShardChoosesTheURL(t *testing.T) {
	for _, c := range []struct {
		url         string
		sharded     bool
		shard, want string
	}{
		{"https://meta.example:5005/", false, "a", "https://meta.example:5005"},
		{"https://meta.example:5005", true, "a", "https://a.meta.example:5005"},
		{"https://meta.example", true, "", "https://meta.example"},
		{"https://meta-{shard}.example/{shard}", true, "2", "https://meta-2.example/2"},
		{"https://meta-{shard}.example", true, "", ""},
		{"https://meta.example", true, "other.example/", ""},
		{"https://meta.example/{shard}", true, "..", ""},
	} {
		if got := New(c.url, c.sharded, nil).urlOf(c.shard); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
