package replication

import (
	"errors"
	"fmt"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestAResetGoesOutOnceBehindUndeliverableMail(t *testing.T) {
	t.Parallel()
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls"})
	store := sqliteFile(t) + smtp.Config() + "mail: {links: {reset_password: 'https://example.org/{token}'}}\n"
	follower := newCluster(t, store, store).start().nodes[1].admin()
	ask := func(name string, code int) {
		address := name + "@example.net"
		smtp.Refuse(address, code)
		harness.Must(t, follower, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name, Email: address, EmailVerified: true}})
		harness.Must(t, follower, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address})
	}
	for i := range 10 {
		ask(fmt.Sprint("stuck", i), 451)
	}
	ask("mira", 0)
	harness.Eventually(t, func() error {
		waiting := harness.Must(t, follower, api.JobList, api.JobListRequest{Kind: "mail"}).Jobs
		return errors.Join(expect("waiting mails", len(waiting), 10), expect("sent", smtp.Attempts("mira@example.net") > 0, true))
	})
	harness.Equal(t, "mails", len(smtp.Take("mira@example.net")), 1)
}
