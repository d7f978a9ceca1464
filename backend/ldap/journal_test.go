//go:build !short

package ldap_test

import (
	"context"
	"errors"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
	"accountserver/backend/ldap"
	"accountserver/integrationtest/servers"
)

// fuse cuts a store off from both of its servers at the nth write to either,
// which is all that they can see of a crash.
type fuse struct {
	backend.Store
	left atomic.Int64
	// lost is the LDAP request that blew the fuse.
	lost atomic.Pointer[ber.Packet]
}

func (z *fuse) blown() bool { return z.left.Load() < 0 }

func (z *fuse) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	err := z.Store.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		if z.blown() {
			return backend.ErrUnavailable
		}
		if err := change(ctx, tx); err != nil || z.left.Add(-1) >= 0 {
			return err
		}
		return backend.ErrUnavailable
	})
	if z.left.Add(-1) < 0 {
		return backend.ErrUnavailable
	}
	return err
}

func (z *fuse) listen(f *fixture) (uri string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	f.ok(err)
	f.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go z.forward(client, f.slapd.Addr)
		}
	}()
	return "ldap://" + listener.Addr().String()
}

func (z *fuse) forward(client net.Conn, addr string) {
	defer client.Close()
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(client, server) }()
	for {
		request, err := ber.ReadPacket(client)
		if err != nil || z.blown() {
			return
		}
		switch request.Children[1].Tag {
		case goldap.ApplicationAddRequest, goldap.ApplicationModifyRequest, goldap.ApplicationDelRequest, goldap.ApplicationModifyDNRequest:
			if z.left.Add(-1) < 0 {
				z.lost.Store(request)
				return
			}
		}
		_, _ = server.Write(request.Bytes())
	}
}

// deliver sends a request that was held up on its way.
func (f *fixture) deliver(request *ber.Packet) {
	f.Helper()
	socket, err := net.Dial("tcp", f.slapd.Addr)
	f.ok(err)
	defer socket.Close()
	bind := ber.Encode(ber.ClassApplication, ber.TypeConstructed, goldap.ApplicationBindRequest, nil, "")
	bind.AppendChild(ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagInteger, 3, ""))
	bind.AppendChild(ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, servers.SlapdService, ""))
	bind.AppendChild(ber.NewString(ber.ClassContext, ber.TypePrimitive, 0, servers.SlapdPassword, ""))
	first := ber.NewSequence("")
	first.AppendChild(ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagInteger, 1, ""))
	first.AppendChild(bind)
	for _, packet := range []*ber.Packet{first, request} {
		_, err = socket.Write(packet.Bytes())
		f.ok(err)
		_, err = ber.ReadPacket(socket)
		f.ok(err)
	}
}

func (f *fixture) fused(writes int64) (*ldap.Store, *fuse) {
	z := &fuse{Store: f.sql}
	z.left.Store(writes)
	return f.open(z, z.listen(f)), z
}

func (f *fixture) populate() {
	f.addPerson("adopted", "userPassword: "+sha1Hash, "telephoneNumber: 1")
	f.ok(f.save(nil, newUser("changed", "a@example.org", "b@example.org")))
	f.ok(f.save(nil, newUser("deleted", "c@example.org")))
}

// wideChange creates, changes and deletes users, and writes an audit entry.
func wideChange(ctx context.Context, tx backend.Tx) error {
	err := tx.Accounts().Save(ctx, nil, newUser("created", "d@example.org"))
	for name, edit := range map[string]func(*backend.Account){
		"adopted": func(a *backend.Account) { a.Status, a.LastName = "inactive", "Ours" },
		"changed": func(a *backend.Account) { a.Resources[0], a.Resources[1].Shard = mailbox("e@example.org"), "two" },
		"deleted": nil,
	} {
		before, failure := tx.Accounts().ByName(ctx, name)
		if failure != nil {
			return failure
		}
		var after *backend.Account
		if edit != nil {
			after = edited(before, edit)
		}
		err = errors.Join(err, tx.Accounts().Save(ctx, before, after))
	}
	return errors.Join(err, tx.Audit().Insert(ctx, &backend.AuditEntry{Call: "wide"}))
}

func (f *fixture) audited() bool {
	n, err := f.sql.Read().Audit().Count(f.Context(), backend.AuditFilter{})
	f.ok(err)
	return n > 0
}

func (f *fixture) checkWideChange() {
	f.Helper()
	dump := strings.Join(f.dump(), "\n")
	for part, want := range map[string]bool{
		"mail: a@": false, "mail: b@": true, "host: two": true, "mail: d@": true, "mail: e@": true, "uid=deleted": false, "sn: Ours": true,
	} {
		equal(f, part, strings.Contains(dump, part), want)
	}
}

func TestCrashAtEveryWrite(t *testing.T) {
	t.Parallel()
	var f *fixture
	var ahead time.Duration
	undone, finished := 0, 0
	for writes := int64(0); ; writes++ {
		if f == nil {
			f = newFixture(t, servers.SharedSlapd(t))
			f.options.Now = func() time.Time { return time.Now().Add(ahead) }
			f.populate()
		}
		before := f.dump()
		crashing, z := f.fused(writes)
		err := crashing.Update(t.Context(), wideChange)
		committed, touched := f.audited(), !backend.Same(before, f.dump())
		if err == nil && !committed {
			t.Fatalf("after %d writes, a change was acknowledged and lost", writes)
		}
		// The recovery crashes too, a little later each time.
		for again := int64(0); ; again++ {
			if recovering, _ := f.fused(again); recovering.Recover(t.Context()) == nil {
				break
			}
		}
		if lost := z.lost.Load(); lost != nil && !touched {
			f.deliver(lost)
			equal(f, "the late write had no effect", backend.Same(before, f.dump()), false)
		}
		ahead += time.Hour
		f.ok(f.open(f.sql, f.slapd.URI).Recover(t.Context()))
		equal(f, "intents", f.intents(), 0)
		if !committed {
			equal(f, "the directory after "+strconv.FormatInt(writes, 10)+" writes", f.dump(), before)
			if touched {
				undone++
			}
			continue
		}
		f.checkWideChange()
		if finished++; !z.blown() {
			break
		}
		f = nil
	}
	if undone < 9 || finished < 3 {
		t.Errorf("%d changes were undone and %d finished", undone, finished)
	}
}

func TestNextWriteSettlesFirst(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.populate()
	crashing, _ := f.fused(6)
	f.fails(crashing.Update(t.Context(), wideChange), backend.ErrUnavailable)
	dn := "uid=adopted," + f.people
	f.has(dn, "sn", "Ours")
	f.set(dn, "sn", "Theirs")

	f.ok(f.save(nil, newUser("next")))
	f.has(dn, "sn", "Theirs")
	f.binds(dn, "secret", true)
	f.ok(f.store.Recover(t.Context()))
	revision, err := f.store.Read().Revision(t.Context())
	f.ok(err)
	equal(f, "the revision, which tells caches", revision.Number, 1)

	// The old intent must not undo what is committed after it.
	f.ok(f.store.Update(t.Context(), wideChange))
	f.ok(f.store.Recover(t.Context()))
	f.checkWideChange()
}

func TestRefusalHalfWay(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.StartSlapd(t, "overlay unique", "unique_uri ldap:///?mail?sub"))
	f.populate()
	f.add("cn=printer", "objectClass: device", "objectClass: extensibleObject", "mail: d@example.org")
	before := f.dump()
	f.fails(f.store.Update(t.Context(), wideChange), backend.ErrDuplicate)
	equal(f, "the directory", f.dump(), before)
	equal(f, "audited", f.audited(), false)
	equal(f, "intents", f.intents(), 0)
}

func TestReadOnlyBind(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.populate()
	f.options.Server.BindDN = "uid=adopted," + f.people
	want := f.get("changed")
	f.store = f.open(f.sql, f.slapd.URI)
	f.ok(f.store.Recover(t.Context()))
	equal(f, "account", f.get("changed"), want)
	f.fails(f.save(want, nil), backend.ErrUnavailable)
	equal(f, "intents", f.intents(), 0)
}

func TestTwoLeaders(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.ok(f.save(nil, newUser("ida")))
	leaders := []*ldap.Store{f.store, f.open(f.sql, f.slapd.URI)}
	const writes = 12
	errs := make([]error, writes)
	var running sync.WaitGroup
	for i := range writes {
		running.Go(func() {
			for errs[i] = backend.ErrStale; errors.Is(errs[i], backend.ErrStale); {
				errs[i] = errors.Join(leaders[1-i%2].Recover(t.Context()), leaders[i%2].Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
					before, err := tx.Accounts().ByName(ctx, "ida")
					if err != nil {
						return err
					}
					return tx.Accounts().Save(ctx, before, edited(before, func(a *backend.Account) {
						a.Resources = append(a.Resources, mailbox(strconv.Itoa(i)+"@example.org"))
					}))
				}))
			}
		})
	}
	running.Wait()
	f.ok(errors.Join(errs...))
	equal(f, "resources", len(f.get("ida").Resources), writes)
	equal(f, "entries", len(f.search("uid=ida,"+f.people, goldap.ScopeSingleLevel)), writes)
}

func TestBothStoresInOneChange(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	a := newUser("ida", "ida@example.org")
	f.ok(f.store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		return errors.Join(tx.Accounts().Save(ctx, nil, a), ldap.SQLAccounts(tx).Save(ctx, nil, a))
	}))
	inSQL, err := ldap.SQLAccounts(f.store.Read()).ByName(t.Context(), "ida")
	f.ok(err)
	equal(f, "account", f.get("ida"), inSQL)
}
