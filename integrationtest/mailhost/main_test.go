package mailhost_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	forbidden = accountserver.CodeForbidden
	conflict  = accountserver.CodeConflict
	invalid   = accountserver.CodeInvalid
	failed    = accountserver.CodeLoginFailed
)

// host is a server with a socketmap, and the domain acme.example of the tenant acme.
type host struct {
	*h.Server
	t         *testing.T
	socketmap string
	// acme is that tenant's administrator.
	admin, acme *h.Caller
}

func start(t *testing.T, store h.Store, config string) *host {
	addr := fmt.Sprintf("127.0.0.1:%d", servers.FreePort(t))
	s := h.Start(t, h.Options{Store: store, Config: fmt.Sprintf("socketmap: {addr: %q}\n%s", addr, config)})
	m := &host{Server: s, t: t, socketmap: addr, admin: s.Admin(), acme: s.Principal("acme", accountserver.PermissionAdmin)}
	h.Must(t, m.admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "acme.example", Tenant: new("acme")})
	return m
}

func mailbox(addr string, aliases ...string) api.NewResource {
	return api.NewResource{Type: "email", Name: addr, ResourceChanges: api.ResourceChanges{Email: &api.MailboxChanges{Aliases: aliases}}}
}

func list(addr string, changes api.MailingListChanges) api.NewResource {
	return api.NewResource{Type: "list", Name: addr, ResourceChanges: api.ResourceChanges{List: &changes}}
}

func adding(username string, resources ...api.NewResource) api.ResourceCreateRequest {
	return api.ResourceCreateRequest{Username: username, Resources: resources}
}

func setting(id string, changes api.MailboxChanges) api.ResourceUpdateRequest {
	return api.ResourceUpdateRequest{ResourceID: id, ResourceChanges: api.ResourceChanges{Email: &changes}}
}

func forward(addr string, targets ...string) api.ForwardSetRequest {
	return api.ForwardSetRequest{Addr: addr, Targets: targets}
}

// user makes a user of acme with the mailbox NAME@acme.example, and returns that mailbox's id.
func (m *host) user(name string, aliases ...string) string {
	m.t.Helper()
	return h.CreateUser(m.t, m.acme, api.NewUser{Name: name, Resources: []api.NewResource{mailbox(name+"@acme.example", aliases...)}}).Resources[0].ID
}

func (m *host) setStatus(id string, status accountserver.ResourceStatus) {
	m.t.Helper()
	h.Must(m.t, m.acme, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: id, Status: status})
}

// resolves wants an action and its targets, with spaces between them.
func (m *host) resolves(addr, want string) {
	m.t.Helper()
	reply := h.Must(m.t, m.admin, api.MailResolve, api.AddrRequest{Addr: addr})
	h.Equal(m.t, addr, strings.Join(append([]string{string(reply.Action)}, reply.Targets...), " "), want)
}

// maps wants the socketmap's reply to "MAP KEY".
func (m *host) maps(request, want string) {
	m.t.Helper()
	h.Equal(m.t, request, lookUp(m.t, "tcp", m.socketmap, request), want)
}

func lookUp(t *testing.T, network, addr, request string) string {
	t.Helper()
	conn, err := net.Dial(network, addr)
	h.Check(t, err)
	defer conn.Close()
	fmt.Fprintf(conn, "%d:%s,", len(request), request)
	reader, length := bufio.NewReader(conn), 0
	_, err = fmt.Fscanf(reader, "%d:", &length)
	h.Check(t, err)
	reply := make([]byte, length)
	_, err = io.ReadFull(reader, reply)
	h.Check(t, err)
	return strings.TrimSpace(string(reply))
}
