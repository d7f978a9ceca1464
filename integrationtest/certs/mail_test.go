//go:build !short

package certs_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestTheOwnerIsMailedAboutItsCertificate(t *testing.T) {
	t.Parallel()
	const address = "mira@example.net"
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls"})
	w := start(t, h.Options{Config: smtp.Config()})
	h.CreateUser(t, w.admin, api.NewUser{Name: "mira", Email: address, EmailVerified: true})
	cert := w.ends(w.order("mira"), api.CertIssued)
	mailed := func(subject string) {
		h.Eventually(t, func() error {
			for _, m := range smtp.Take(address) {
				if m.Subject == subject {
					h.Contains(t, m.Body, "mira."+zone, cert.NotAfter.Format(time.DateOnly))
					return nil
				}
			}
			return fmt.Errorf("no mail says %q", subject)
		})
	}
	w.intercept(func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(rw, `{"type": "urn:ietf:params:acme:error:rejectedIdentifier", "detail": "not today"}`, http.StatusBadRequest)
	})
	w.Advance(cert.RenewAt.Sub(w.Now()) + time.Hour)
	mailed("Your certificate could not be renewed")
	w.Advance(18 * day)
	mailed("Your certificate is about to expire")
}
