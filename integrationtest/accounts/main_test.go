package accounts_test

import (
	"sync"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	invalid   = accountserver.CodeInvalid
	forbidden = accountserver.CodeForbidden
	notFound  = accountserver.CodeNotFound
	conflict  = accountserver.CodeConflict
	day       = 24 * time.Hour
)

func TestMain(m *testing.M) { h.Main(m) }

// scenario runs on a fresh server of each store.
func scenario(t *testing.T, config string, run func(t *testing.T, s *h.Server, admin *h.Caller)) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: config})
		run(t, s, s.Admin())
	})
}

func named(name string) api.UserRequest { return api.UserRequest{Username: name} }

func byID(id string) api.ResourceRequest { return api.ResourceRequest{ResourceID: id} }

func newUser(name string, resources ...api.NewResource) api.UserCreateRequest {
	return api.UserCreateRequest{User: api.NewUser{Name: name, Resources: resources}}
}

func create(t *testing.T, c *h.Caller, name string, resources ...api.NewResource) accountserver.User {
	t.Helper()
	return h.Must(t, c, api.UserCreate, newUser(name, resources...)).User
}

func add(name string, resources ...api.NewResource) api.ResourceCreateRequest {
	return api.ResourceCreateRequest{Username: name, Resources: resources}
}

func resource(kind accountserver.ResourceType, name string, children ...api.NewResource) api.NewResource {
	return api.NewResource{Type: kind, Name: name, Resources: children}
}

func mailbox(addr string, aliases ...string) api.NewResource {
	r := resource("email", addr)
	r.Email = &api.MailboxChanges{Aliases: aliases}
	return r
}

func setStatus(id string, status accountserver.ResourceStatus) api.ResourceSetStatusRequest {
	return api.ResourceSetStatusRequest{ResourceID: id, Status: status}
}

func setLang(name, lang string) api.UserUpdateRequest {
	return api.UserUpdateRequest{Username: name, Lang: &lang}
}

func available(t *testing.T, c *h.Caller, kind accountserver.ResourceType, name string) bool {
	t.Helper()
	return h.Must(t, c, api.ResourceCheckAvailability, api.ResourceCheckAvailabilityRequest{Type: kind, Name: name}).Available
}

func each[Item, Value any](items []Item, pick func(Item) Value) (values []Value) {
	for _, item := range items {
		values = append(values, pick(item))
	}
	return values
}

func userNames(users []accountserver.User) []string {
	return each(users, func(u accountserver.User) string { return u.Name })
}

// atOnce makes n calls together, and returns the error of each.
func atOnce(n int, call func(i int) error) []error {
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = call(i) })
	}
	running.Wait()
	return errs
}
