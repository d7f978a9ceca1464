package pki_test

import (
	"crypto/elliptic"
	"encoding/asn1"
	"math/big"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/keypair"
)

func whoami(c *h.Caller) error {
	_, err := h.Try(c, api.CallerGet, api.Empty{})
	return err
}

func TestACertificateActsAsItsUserUntilSomethingStopsIt(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		admin, manager, mira := s.Admin(), s.Principal("", accountserver.PermissionPKIWrite), s.User("mira")
		h.CreateUser(t, admin, api.NewUser{Name: "mira"})
		h.CreateUser(t, admin, api.NewUser{Name: "noor"})
		createCA(t, manager, "root", "")
		sub := createCA(t, manager, "sub", "root")
		member := api.GroupMemberRequest{Group: "staff", Username: "mira"}
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
		terms := api.PKITerms{
			Organization: "Example", SANURIPrefix: "spiffe://example.org/user/", DefaultValidSeconds: 3600, MaxValidSeconds: 7200,
			Permissions: permissions{accountserver.PermissionUserRead},
		}
		h.Must(t, manager, api.PKIProfileCreate, api.PKIProfileCreateRequest{Name: "laptop", CA: "sub", PKITerms: terms, PKITargets: api.PKITargets{Groups: []string{"staff"}}})
		h.Refused(t, s.Principal("", accountserver.PermissionAccessWrite), api.GroupAddMember, member, forbidden)
		h.Must(t, admin, api.GroupAddMember, member)
		h.Equal(t, "her profiles", len(h.Must(t, mira, api.PKIProfileList, api.PKIProfileListRequest{}).Profiles), 1)
		h.Equal(t, "another's", len(h.Must(t, s.User("noor"), api.PKIProfileList, api.PKIProfileListRequest{}).Profiles), 0)

		key, err := keypair.NewKey()
		h.Check(t, err)
		asked := api.PKICertificateRequestOwnRequest{Profile: "laptop", ValidSeconds: new(int64(99999)), PKIKey: api.PKIKey{CSR: greedyCSR(t, key)}}
		h.Refused(t, s.User("noor"), api.PKICertificateRequestOwn, asked, forbidden)
		h.Refused(t, mira, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "laptop", ServerUse: true}, forbidden, "server_use")
		long := h.Must(t, mira, api.PKICertificateRequestOwn, asked)
		h.Equal(t, "the subject", parse(t, long.ChainPEM).Subject.String(), "CN=mira,OU=accountserver self-service,O=Example")
		h.Equal(t, "the names", long.Certificate.PKINames, api.PKINames{URIs: []string{"spiffe://example.org/user/mira"}})
		h.Equal(t, "the validity", long.Certificate.NotAfter.Sub(long.Certificate.NotBefore), 2*time.Hour+time.Minute)
		h.Refused(t, admin, api.PKICertificateRenew, api.PKICertificateRenewRequest{CertificateID: long.Certificate.ID}, forbidden)

		issued := request(t, mira, "laptop")
		laptop := presenting(t, s.Bearer(""), issued)
		h.Refused(t, manager, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "sub", Trusted: new(true)}, forbidden, "trusted")
		trust(t, admin, "root")
		h.IsError(t, whoami(laptop), unauthenticated)
		trust(t, admin, "sub")
		h.GetUser(t, laptop, "mira")
		h.IsError(t, whoami(presenting(t, s.Bearer(""), issue(t, manager, "sub", "mira"))), unauthenticated)

		noor, rename := api.UserRequest{Username: "noor"}, api.UserUpdateRequest{Username: "mira", DisplayName: new("M")}
		h.Refused(t, laptop, api.UserGet, noor, forbidden)
		h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionUserRead, accountserver.PermissionUserWrite)
		h.GetUser(t, laptop, "noor")
		allow := func(given ...accountserver.Permission) {
			h.Must(t, manager, api.PKIProfileUpdate, api.PKIProfileUpdateRequest{Profile: "laptop", Permissions: given})
		}
		allow(accountserver.PermissionUserWrite)
		h.Refused(t, laptop, api.UserGet, noor, forbidden)
		h.Refused(t, laptop, api.UserUpdate, rename, forbidden)
		recorded := h.Must(t, mira, api.PKICertificateGet, api.PKICertificateRequest{CertificateID: issued.Certificate.ID}).Certificate
		h.Equal(t, "the recorded terms", recorded.Issuance, &api.PKIIssuance{Profile: "laptop", PKITerms: terms})

		for _, set := range []func(off bool){
			func(off bool) {
				h.Must(t, admin, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "sub", Trusted: new(!off)})
			},
			func(off bool) {
				h.Must(t, admin, api.PKIProfileUpdate, api.PKIProfileUpdateRequest{Profile: "laptop", Disabled: &off})
			},
			func(off bool) {
				h.Must(t, admin, api.GroupUpdate, api.GroupUpdateRequest{Group: "staff", Disabled: &off})
			},
			func(off bool) {
				if !off {
					h.Refused(t, manager, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "root", Disabled: &off}, forbidden, "disabled")
				}
				h.Must(t, admin, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "root", Disabled: &off})
			},
		} {
			set(true)
			h.IsError(t, whoami(laptop), unauthenticated)
			set(false)
			h.Check(t, whoami(laptop))
		}

		revoke(t, mira, long.Certificate.ID, api.PKIKeyCompromise)
		h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "mira"})
		h.IsError(t, whoami(laptop), unauthenticated)
		h.Equal(t, "on hold", reasons(fetchCRL(t, admin, sub)), map[string]int{long.Certificate.Serial: 1, issued.Certificate.Serial: 6})
		h.Must(t, admin, api.UserEnable, api.UserRequest{Username: "mira"})
		h.Check(t, whoami(laptop))
		h.Equal(t, "off hold", reasons(fetchCRL(t, admin, sub)), map[string]int{long.Certificate.Serial: 1})

		renewed := h.Must(t, mira, api.PKICertificateRenew, api.PKICertificateRenewRequest{
			CertificateID: issued.Certificate.ID, RevokeOld: true, PKIKey: api.PKIKey{Algorithm: api.PKIEd25519},
		})
		h.IsError(t, whoami(laptop), unauthenticated)
		laptop = presenting(t, s.Bearer(""), renewed)
		h.Must(t, laptop, api.UserUpdate, rename)
		h.Equal(t, "what another finds", search(t, s.User("noor"), api.PKICertificateSearchRequest{}), nil)

		h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "mira"})
		h.Equal(t, "the reason after deletion", reasons(fetchCRL(t, admin, sub))[renewed.Certificate.Serial], 3)
		h.Lacks(t, s.Dump(), renewed.CertificatePEM, "user/mira")
		h.IsError(t, whoami(laptop), unauthenticated)
	})
}

func TestNoCredentialGrowsByACertificate(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, mira := s.Admin(), s.User("mira")
	h.CreateTenant(t, admin, "acme")
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	h.CreateUser(t, admin, api.NewUser{Name: "inside", Tenant: "acme"})
	h.CreateUser(t, admin, api.NewUser{Name: "outside"})
	h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionAdmin)
	root := createCA(t, admin, "root", "")
	trust(t, admin, "root")
	all := api.PKITerms{Permissions: permissions{accountserver.PermissionAdmin}}
	createProfile(t, admin, "all", "root", all, "mira")
	all.Tenant = "acme"
	createProfile(t, admin, "acme", "root", all, "mira")

	issued := request(t, mira, "acme")
	scoped := presenting(t, s.Bearer(""), issued)
	h.Must(t, admin, api.PKIProfileUpdate, api.PKIProfileUpdateRequest{Profile: "acme", Tenant: new("")})
	h.GetUser(t, scoped, "inside")
	h.Refused(t, scoped, api.UserGet, api.UserRequest{Username: "outside"}, accountserver.CodeNotFound)
	h.Refused(t, scoped, api.PermissionGrant, api.PermissionRequest{Permission: "admin", AccessSubject: api.AccessSubject{Username: "inside"}}, forbidden)
	h.Refused(t, scoped, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "wider", Username: "mira"}, forbidden)
	h.Refused(t, scoped, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "all"}, forbidden)
	h.Refused(t, scoped, api.PKICertificateRenew, api.PKICertificateRenewRequest{CertificateID: issued.Certificate.ID}, forbidden)
	h.Refused(t, scoped, api.UserUpdate, api.UserUpdateRequest{Username: "mira", Email: new("thief@example.net")}, forbidden)
	h.Must(t, admin, api.PKIProfileDelete, api.PKIProfileRequest{Profile: "acme"})
	h.IsError(t, whoami(scoped), unauthenticated)
	h.Equal(t, "the CRL", reasons(fetchCRL(t, admin, root)), map[string]int{issued.Certificate.Serial: 5})

	end := s.Now().Add(time.Hour).UTC().Truncate(time.Second)
	narrow := api.APIKeyCreateRequest{Name: "narrow", Username: "mira", Permissions: permissions{accountserver.PermissionPKIWrite}, ExpiresAt: end}
	byKey := request(t, s.Bearer(h.Must(t, mira, api.APIKeyCreate, narrow).Key), "all")
	h.Equal(t, "the end", byKey.Certificate.NotAfter, end)
	narrowed := presenting(t, s.Bearer(""), byKey)
	h.Refused(t, narrowed, api.UserGet, api.UserRequest{Username: "outside"}, forbidden)

	h.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "backup"})
	bound := issue(t, admin, "root", "backup")
	h.Must(t, admin, api.BindingCreate, api.BindingCreateRequest{Fingerprint: bound.Certificate.Fingerprint, Principal: "backup"})
	backup := presenting(t, s.Bearer(""), bound)
	h.Check(t, whoami(backup))
	revoke(t, admin, bound.Certificate.ID, "")
	h.IsError(t, whoami(backup), unauthenticated)

	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "strict", TOTPRequired: true})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "strict", Username: "mira"})
	h.Refused(t, mira, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "all"}, forbidden)
	login := h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: h.Password})
	h.Equal(t, "enrolment_only", login.Session.EnrolmentOnly, true)
	enrolling := s.Bearer(login.Token)
	h.Refused(t, enrolling, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "all"}, forbidden)
	h.Refused(t, enrolling, api.PKICertificateRenew, api.PKICertificateRenewRequest{CertificateID: byKey.Certificate.ID}, forbidden)
	h.Refused(t, enrolling, api.PKICertificateRevoke, api.PKICertificateRevokeRequest{CertificateID: byKey.Certificate.ID}, forbidden)

	h.Check(t, whoami(narrowed))
	s.Advance(2 * time.Hour)
	h.IsError(t, whoami(narrowed), unauthenticated)
}

// twin returns a certificate with another fingerprint that verifies as well: ECDSA
// takes the negated half of a signature too, so its holder needs no key to make it.
func twin(t *testing.T, issued api.PKICertificateReply) api.PKICertificateReply {
	t.Helper()
	chain, err := keypair.ParseChain(issued.ChainPEM)
	h.Check(t, err)
	var signature struct{ R, S *big.Int }
	_, err = asn1.Unmarshal(chain[0].Signature, &signature)
	h.Check(t, err)
	signature.S.Sub(elliptic.P256().Params().N, signature.S)
	var parts struct {
		Signed, Algorithm asn1.RawValue
		Signature         asn1.BitString
	}
	_, err = asn1.Unmarshal(chain[0].Raw, &parts)
	h.Check(t, err)
	parts.Signature.Bytes, err = asn1.Marshal(signature)
	h.Check(t, err)
	parts.Signature.BitLength = 8 * len(parts.Signature.Bytes)
	chain[0].Raw, err = asn1.Marshal(parts)
	h.Check(t, err)
	issued.ChainPEM = keypair.EncodeCertificates(chain...)
	return issued
}

func TestARevocationHoldsUnderAnotherFingerprint(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	s.WriteFile("root.pem", createCA(t, admin, "root", "").CertificatePEM)
	sub := createCA(t, admin, "sub", "root")
	s.Configure("certificate_grants: [{cn: panel, permissions: [admin]}]\nhttp_server: {tls: {ca: root.pem, client_auth: optional}}")
	h.Check(t, s.Daemon.Reload(s.DaemonOptions().Config))

	first, second := issue(t, admin, "sub", "panel"), issue(t, admin, "sub", "panel")
	firstTwin, secondTwin := presenting(t, s.Bearer(""), twin(t, first)), presenting(t, s.Bearer(""), twin(t, second))
	h.Check(t, whoami(firstTwin))
	revoke(t, admin, first.Certificate.ID, api.PKIKeyCompromise)
	h.IsError(t, whoami(firstTwin), unauthenticated)
	h.Check(t, whoami(secondTwin))
	revoke(t, admin, sub.CertificateID, api.PKICACompromise)
	h.IsError(t, whoami(secondTwin), unauthenticated)
}

func TestAUsersNameIsNeverADaemons(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "panel"})
	s.WriteFile("root.pem", createCA(t, admin, "root", "").CertificatePEM)
	s.WriteFile("other.pem", read(t, filepath.Join(s.DataDir, "tls", "ca.pem")))
	trust(t, admin, "root")
	createProfile(t, admin, "people", "root", api.PKITerms{}, "panel")
	own, daemon := request(t, s.User("panel"), "people"), issue(t, admin, "root", "panel")
	reload := func(settings string) {
		s.Configure("certificate_grants: [{cn: panel, permissions: [admin]}]\nhttp_server: {tls: {" + settings + "}}")
		h.Check(t, s.Daemon.Reload(s.DaemonOptions().Config))
	}
	actor := func(issued api.PKICertificateReply) string {
		return h.Must(t, presenting(t, s.Bearer(""), issued), api.CallerGet, api.Empty{}).Actor
	}

	reload("ca: other.pem")
	h.Equal(t, "under another CA", actor(own), "user:panel")
	reload("ca: root.pem")
	h.Equal(t, "under its own", []string{actor(own), actor(daemon)}, []string{"user:panel", "cert:panel"})
	for _, settings := range []string{`acl: [{path: /, cn: panel}], client_auth: optional`, `acl: [{path: /, cn: ".*"}]`} {
		reload("ca: root.pem, " + settings)
		h.IsError(t, whoami(presenting(t, s.Bearer(""), own)), forbidden)
		h.Equal(t, "the daemon", actor(daemon), "cert:panel")
	}

	reload("ca: root.pem")
	open := presenting(t, admin, own)
	revoke(t, open, own.Certificate.ID, "")
	h.IsError(t, whoami(open), unauthenticated)
}
