//go:build !short

package certs_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestReachAndEndings(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	h.CreateTenant(t, w.admin, "north")
	h.CreateUser(t, w.admin, api.NewUser{Name: "mira", Tenant: "north"})
	id := w.ends(w.order("mira"), api.CertIssued).ID
	revocation, order := api.CertRevokeRequest{CertificateID: id}, api.CertOrderRequest{Username: "mira"}
	listed := func(c *h.Caller) int {
		return len(h.Must(t, c, api.CertList, api.CertListRequest{Username: "mira"}).Certificates)
	}

	// A narrowed key does no more than it lists, also with its owner's certificate.
	reader := w.Bearer(h.Must(t, w.admin, api.APIKeyCreate, api.APIKeyCreateRequest{
		Name: "reader", Username: "mira", Permissions: []accountserver.Permission{accountserver.PermissionCertRead},
	}).Key)
	h.Must(t, reader, api.CertGet, byID(id))
	h.Refused(t, reader, api.CertGetKey, byID(id), accountserver.CodeForbidden)
	h.Refused(t, reader, api.CertRenew, byID(id), accountserver.CodeForbidden)
	h.Refused(t, reader, api.CertRevoke, revocation, accountserver.CodeForbidden)
	h.Refused(t, reader, api.CertOrder, order, accountserver.CodeForbidden)

	all := []accountserver.Permission{accountserver.PermissionCertRead, accountserver.PermissionCertWrite, accountserver.PermissionCertKey}
	north, south := w.Principal("north", all...), w.Principal("south", all...)
	h.Must(t, north, api.CertGetKey, byID(id))
	h.Refused(t, south, api.CertGet, byID(id), accountserver.CodeNotFound)
	h.Refused(t, south, api.CertGetKey, byID(id), accountserver.CodeNotFound)
	h.Refused(t, south, api.CertRenew, byID(id), accountserver.CodeNotFound)
	h.Refused(t, south, api.CertRevoke, revocation, accountserver.CodeNotFound)
	h.Refused(t, south, api.CertOrder, order, accountserver.CodeNotFound)
	h.Equal(t, "lists", []int{listed(reader), listed(north), listed(south)}, []int{1, 1, 0})
	h.Check(t, w.admin.Post("user/update", `{"username": "mira", "tenant": "south"}`).Err)
	h.Equal(t, "lists after a move", []int{listed(north), listed(south)}, []int{0, 1})
	h.Refused(t, north, api.CertGetKey, byID(id), accountserver.CodeNotFound)

	// A compromised key goes with its renewal, and takes no other key along.
	own := w.ends(h.Must(t, w.admin, api.CertOrder, api.CertOrderRequest{Username: "mira", CSR: csrFor(t, "mira."+zone)}).Certificate.ID, api.CertIssued)
	renewal := w.ends(h.Must(t, w.admin, api.CertRenew, byID(own.ID)).Certificate.ID, api.CertIssued)
	h.Must(t, w.admin, api.CertRevoke, api.CertRevokeRequest{CertificateID: own.ID, Reason: "key_compromise"})
	w.atCA(own, "Revoked")
	w.atCA(renewal, "Revoked")
	w.ends(id, api.CertIssued)

	deleteInMidOrder(w, "early", "/chalZ/", 2, 0)
	deleteInMidOrder(w, "late", "/finalize-order/", 0, 1)
}

// deleteInMidOrder deletes a user once the CA has acted on a step, and before the server hears so.
func deleteInMidOrder(w *world, name, step string, challenges int, revocations int32) {
	var reached atomic.Bool
	var revoked atomic.Int32
	deleted := make(chan struct{})
	release := sync.OnceFunc(func() { close(deleted) })
	defer release()
	w.intercept(func(rw http.ResponseWriter, r *http.Request, ca http.Handler) {
		answer := httptest.NewRecorder()
		ca.ServeHTTP(answer, r)
		if strings.HasPrefix(r.URL.Path, step) && !reached.Swap(true) {
			<-deleted
		}
		if r.URL.Path == "/revoke-cert" && answer.Code == http.StatusOK {
			revoked.Store(1)
		}
		for header, values := range answer.Header() {
			rw.Header()[header] = values
		}
		rw.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(rw)
	})
	w.newUser(name)
	id := w.order(name)
	h.Eventually(w.t, func() error {
		if !reached.Load() {
			return fmt.Errorf("the order has not come to %s", step)
		}
		return nil
	})
	w.serves("_acme-challenge."+name+"."+zone, dns.TypeTXT, challenges)
	h.Must(w.t, w.admin, api.UserDelete, api.UserRequest{Username: name})
	release()
	w.cleaned(name + "." + zone)
	h.Eventually(w.t, func() error {
		if jobs := h.Must(w.t, w.admin, api.JobList, api.JobListRequest{}).Jobs; len(jobs) > 0 || revoked.Load() != revocations {
			return fmt.Errorf("%d revocations, and the jobs %+v", revoked.Load(), jobs)
		}
		return nil
	})
	h.Refused(w.t, w.admin, api.CertGet, byID(id), accountserver.CodeNotFound)
}
