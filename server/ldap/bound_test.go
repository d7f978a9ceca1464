package ldap

import "testing"

func TestOneUserCannotTakeEveryConnection(t *testing.T) {
	var bound boundConnections
	const limit = 512
	user, host := place{kind: atUser, name: "ada"}, place{kind: atService, name: "hosts"}
	count := func(who place) (taken int) {
		for bound.take(who, limit) {
			taken++
		}
		return taken
	}
	if byUser, byHost := count(user), count(host); byUser != 32 || byHost != limit-32 {
		t.Fatalf("a user got %d connections, and a principal %d", byUser, byHost)
	}
	bound.release(user)
	if got := count(user); got != 1 {
		t.Errorf("one release freed %d", got)
	}
}
