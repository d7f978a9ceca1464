package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		h.Must(t, s.Admin(), api.IdentifierSet, api.IdentifierSetRequest{Username: "owner", Identifier: api.Identifier{Type: "healthCode", Value: "hc-1"}})
		form := api.ConsentForm{Subpopulation: "adults", SignatureImageType: "image/png"}
		values["CONSENT"] = h.Must(t, s.Admin(), api.ConsentSign, api.ConsentSignRequest{Username: "owner", ConsentForm: form, SignatureImage: []byte("png")}).Consent.ID
	})
	rows = append(rows, []row{
		{"identifier/set", "401 403 403 404 403 200", `"username":"owner","type":"healthId","value":"7"`},
		{"identifier/delete", "401 403 403 404 403 200", `"username":"owner","type":"healthCode"`},
		{"identifier/list", "401 403 403 404 200 200", `"username":"owner"`},
		{"identifier/find", "401 403 403 404 200 200", `"tenant":"acme","type":"healthCode","value":"hc-1"`},
		{"consent/sign", "401 403 200 404 403 200", `"username":"owner","subpopulation":"sleep"`},
		{"consent/withdraw", "401 403 200 404 403 200", `"username":"owner","subpopulation":"adults"`},
		{"consent/list", "401 403 200 404 200 200", `"username":"owner"`},
		{"consent/get_signature", "401 403 200 404 200 200", `"username":"owner","consent_id":"$CONSENT"`},
	}...)
}
