package study_test

import (
	"bytes"
	"crypto/rand"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

func TestStudyData(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		for name, tenant := range map[string]string{"ada": "sleep", "ben": "sleep", "cleo": "heart"} {
			h.CreateTenant(t, s.Admin(), tenant)
			h.Must(t, s.Admin(), api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name, Tenant: tenant}})
		}
		t.Run("identifiers", func(t *testing.T) { identifiers(t, s) })
		t.Run("consents", func(t *testing.T) { consents(t, s) })
		t.Run("nothing shows elsewhere", func(t *testing.T) {
			for call, body := range map[string]string{"user/get": `{"username":"ada"}`, "audit/search": `{}`, "events/list": `{"after":0}`} {
				response := s.Admin().Post(call, body)
				h.Check(t, response.Err)
				h.Lacks(t, string(response.Body)+s.Log(), "HC-", "Ada Marsh", "1990-01-31", "insomnia")
			}
			h.Contains(t, string(s.Admin().Post("audit/search", `{"username":"ada"}`).Body), "identifier:healthCode", "consent/withdraw")
		})
		if store.Name != "ldap" {
			t.Run("the largest image", func(t *testing.T) { largestImage(t, s, store) })
		}
		for _, name := range []string{"ada", "ben", "cleo"} {
			h.Must(t, s.Admin(), api.UserDelete, api.UserRequest{Username: name})
		}
		for _, table := range []string{"external_identifiers", "consents", "signature_chunks"} {
			var left int
			h.Check(t, s.OpenSQL().QueryRow("SELECT COUNT(*) FROM "+table).Scan(&left))
			h.Equal(t, "rows left in "+table, left, 0)
		}
	})
}

func code(value string) api.Identifier { return api.Identifier{Type: "healthCode", Value: value} }

func identifiers(t *testing.T, s *h.Server) {
	admin := s.Admin()
	set := func(name, value string) api.IdentifierSetRequest {
		return api.IdentifierSetRequest{Username: name, Identifier: code(value)}
	}
	find := func(tenant, value string) api.IdentifierFindRequest {
		return api.IdentifierFindRequest{Tenant: tenant, Identifier: code(value)}
	}
	h.Must(t, admin, api.IdentifierSet, set("ada", "HC-0"))
	h.Must(t, admin, api.IdentifierSet, set("ada", "HC-1"))
	h.Must(t, admin, api.IdentifierSet, set("ada", "HC-1"))
	h.Refused(t, admin, api.IdentifierSet, set("ben", " HC-1 "), accountserver.CodeConflict)
	h.Must(t, admin, api.IdentifierSet, set("ben", "hc-1"))
	h.Must(t, admin, api.IdentifierSet, set("cleo", "HC-1"))
	h.Refused(t, admin, api.IdentifierSet, api.IdentifierSetRequest{Username: "ada", Identifier: api.Identifier{Type: "a b", Value: " "}}, accountserver.CodeInvalid, "type", "value")

	reader := s.Principal("sleep", accountserver.PermissionIdentifierRead)
	h.Equal(t, "ada's", h.Must(t, reader, api.IdentifierList, api.UserRequest{Username: "ada"}).Identifiers, []api.Identifier{code("HC-1")})
	h.Equal(t, "in the caller's tenant", h.Must(t, reader, api.IdentifierFind, find("", "HC-1")).Username, "ada")
	h.Equal(t, "in another", h.Must(t, admin, api.IdentifierFind, find("heart", "HC-1")).Username, "cleo")
	h.Refused(t, reader, api.IdentifierFind, find("heart", "HC-1"), accountserver.CodeNotFound)
	h.Refused(t, reader, api.IdentifierFind, find("", "HC-0"), accountserver.CodeNotFound)
	h.Refused(t, s.Principal("", accountserver.PermissionUserRead), api.IdentifierList, api.UserRequest{Username: "ada"}, accountserver.CodeForbidden)

	const move = `{"username":"cleo","tenant":"sleep"}`
	h.IsError(t, admin.Post("user/update", move).Err, accountserver.CodeConflict)
	h.Equal(t, "tenant after a refused move", h.GetUser(t, admin, "cleo").Tenant, "heart")
	h.Must(t, admin, api.IdentifierSet, set("cleo", "HC-3"))
	h.Check(t, admin.Post("user/update", move).Err)
	h.Equal(t, "after the move", h.Must(t, reader, api.IdentifierFind, find("", "HC-3")).Username, "cleo")

	h.Must(t, admin, api.IdentifierDelete, api.IdentifierDeleteRequest{Username: "cleo", Type: "healthCode"})
	h.Refused(t, admin, api.IdentifierDelete, api.IdentifierDeleteRequest{Username: "cleo", Type: "healthCode"}, accountserver.CodeNotFound)
	h.Refused(t, reader, api.IdentifierFind, find("", "HC-3"), accountserver.CodeNotFound)

	// This is what another program leaves when it deletes a user from a directory.
	_, err := s.OpenSQL().Exec("UPDATE external_identifiers SET user_id = 'gone' WHERE user_id = ?", h.GetUser(t, admin, "ben").ID)
	h.Check(t, err)
	h.Must(t, admin, api.IdentifierSet, set("cleo", "hc-1"))
	h.Equal(t, "the heir of a value", h.Must(t, reader, api.IdentifierFind, find("", "hc-1")).Username, "cleo")
}

func consents(t *testing.T, s *h.Server) {
	ada := s.User("ada")
	form := api.ConsentForm{
		Subpopulation: "insomnia", Name: "Ada Marsh", Birthdate: "1990-01-31", SignatureImageType: "image/png",
		ConsentCreatedAt: time.Date(2020, 5, 1, 0, 0, 0, 0, time.UTC),
	}
	signing := api.ConsentSignRequest{Username: "ada", ConsentForm: form, SignatureImage: []byte("\x89PNG\x00\xff")}
	first := h.Must(t, ada, api.ConsentSign, signing).Consent
	h.Equal(t, "form", first.ConsentForm, form)
	h.Refused(t, ada, api.ConsentSign, signing, accountserver.CodeConflict)
	revised := signing
	revised.ConsentCreatedAt = form.ConsentCreatedAt.AddDate(1, 0, 0)
	second := h.Must(t, ada, api.ConsentSign, revised).Consent
	s.Advance(time.Second)
	other := h.Must(t, ada, api.ConsentSign, api.ConsentSignRequest{Username: "ada", ConsentForm: api.ConsentForm{Subpopulation: "snoring"}}).Consent

	withdrawal := api.ConsentWithdrawRequest{Username: "ada", Subpopulation: "insomnia"}
	h.Equal(t, "withdrawn", h.Must(t, ada, api.ConsentWithdraw, withdrawal).WithdrawnIDs, []string{first.ID, second.ID})
	h.Refused(t, ada, api.ConsentWithdraw, withdrawal, accountserver.CodeNotFound)
	s.Advance(time.Second)
	again := h.Must(t, ada, api.ConsentSign, signing).Consent

	list := func(request api.ConsentListRequest) (ids []string) {
		for request.Username, request.Limit = "ada", 2; ; {
			page := h.Must(t, ada, api.ConsentList, request)
			for _, consent := range page.Consents {
				h.Equal(t, "is withdrawn", !consent.WithdrawnAt.IsZero(), consent.ID == first.ID || consent.ID == second.ID)
				ids = append(ids, consent.ID)
			}
			if request.Cursor = page.NextCursor; request.Cursor == "" {
				return ids
			}
		}
	}
	h.Equal(t, "history", list(api.ConsentListRequest{}), []string{first.ID, second.ID, other.ID, again.ID})
	h.Equal(t, "standing", list(api.ConsentListRequest{Standing: true, Subpopulation: "insomnia"}), []string{again.ID})

	image := h.Must(t, ada, api.ConsentGetSignature, api.ConsentGetSignatureRequest{Username: "ada", ConsentID: first.ID})
	h.Equal(t, "image", image, api.ConsentGetSignatureReply{SignatureImage: signing.SignatureImage, SignatureImageType: "image/png"})
	h.Refused(t, ada, api.ConsentGetSignature, api.ConsentGetSignatureRequest{Username: "ada", ConsentID: other.ID}, accountserver.CodeNotFound)
	h.Refused(t, s.User("ben"), api.ConsentGetSignature, api.ConsentGetSignatureRequest{Username: "ben", ConsentID: first.ID}, accountserver.CodeNotFound)

	signing.ConsentForm = api.ConsentForm{Name: strings.Repeat("a", 256), Birthdate: "1990-02-30", SignatureImageType: "text/html"}
	h.Refused(t, ada, api.ConsentSign, signing, accountserver.CodeInvalid, "subpopulation", "name", "birthdate", "signature_image_type")

	// Claiming the size is far cheaper than uploading it.
	_, err := s.OpenSQL().Exec("UPDATE consents SET image_bytes = ? WHERE id = ?", 64<<20, first.ID)
	h.Check(t, err)
	revised.Subpopulation = "naps"
	h.Refused(t, ada, api.ConsentSign, revised, accountserver.CodeForbidden)
	h.Must(t, s.Admin(), api.ConsentSign, revised)
}

func largestImage(t *testing.T, s *h.Server, store h.Store) {
	image := make([]byte, 16<<20+1)
	_, _ = rand.Read(image)
	signing := api.ConsentSignRequest{Username: "ben", ConsentForm: api.ConsentForm{Subpopulation: "adults", SignatureImageType: "image/png"}, SignatureImage: image}
	if store.Name == h.SQLite.Name {
		h.Refused(t, s.Admin(), api.ConsentSign, signing, accountserver.CodeInvalid, "signature_image")
	}
	signing.SignatureImage = image[1:]
	consent := h.Must(t, s.Admin(), api.ConsentSign, signing).Consent
	stored := h.Must(t, s.Admin(), api.ConsentGetSignature, api.ConsentGetSignatureRequest{Username: "ben", ConsentID: consent.ID})
	h.Equal(t, "the image is whole", bytes.Equal(stored.SignatureImage, signing.SignatureImage), true)
}
