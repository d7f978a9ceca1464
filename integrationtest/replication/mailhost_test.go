package replication

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/server/socketmap"
)

func TestAFollowerAnswersMailServers(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		harness.Check(t, err)
		defer socketmap.Serve(t.Context(), follower.Daemon.Server(), socket, socketmap.Options{Log: slog.New(slog.DiscardHandler)}).Close()
		lookUp := func(request string) string {
			conn, err := net.DialTCP("tcp", nil, socket.Addr().(*net.TCPAddr))
			harness.Check(t, err)
			defer conn.Close()
			fmt.Fprintf(conn, "%d:%s,", len(request), request)
			harness.Check(t, conn.CloseWrite())
			frame, err := io.ReadAll(conn)
			harness.Check(t, err)
			_, reply, _ := strings.Cut(string(frame), ":")
			return reply
		}
		const request = "aliases info@acme.example"
		admin := leader.admin()
		harness.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "acme.example"})
		harness.Eventually(t, func() error { return expect("the domain", lookUp("domains acme.example"), "OK hosted,") })
		harness.Equal(t, "before", lookUp(request), "NOTFOUND ,")
		harness.Must(t, admin, api.ResourceCreate, api.ResourceCreateRequest{Username: "mira", Resources: []api.NewResource{{Type: "email", Name: "mira@acme.example"}}})
		harness.Must(t, admin, api.ForwardCreate, api.ForwardSetRequest{Addr: "info@acme.example", Targets: []string{"mira@acme.example"}})
		harness.Eventually(t, func() error { return expect("the forward", lookUp(request), "OK mira@acme.example,") })

		// The first use of a mail key is a write, which the leader makes.
		harness.Must(t, follower.as(follower.Ticket("mira")), api.UserEnableEncryption, api.Proof{Username: "mira", CurPassword: harness.Password})
		harness.Eventually(t, func() error {
			reply := harness.Must(t, follower.admin(), api.MailGetMailbox, api.AddrRequest{Addr: "mira@acme.example"})
			return expect("a public key", reply.Mailbox.PublicKey != "", true)
		})

		// Cut off, it knows the address or says that it cannot tell.
		follower.cutOff()
		if got := lookUp(request); got != "OK mira@acme.example," && !strings.HasPrefix(got, "TEMP ") {
			t.Fatalf("got %q", got)
		}
	})
}
