package cluster

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func FuzzProof(f *testing.F) {
	const path = "/api/internal/test"
	keyring := newKeyring(f)
	for _, header := range []string{"", "...", "....", "a.b.c.d", "a.b.c.", "\xff.\x00. .=", newProof(keyring, path, "c", "d") + "."} {
		f.Add(header)
	}
	f.Add(newProof(keyring, path+"/other", "c", "d"))
	f.Add(newProof(newKeyring(f), path, "c", "d"))
	f.Fuzz(func(t *testing.T, header string) {
		r := httptest.NewRequest(http.MethodPost, path, nil)
		r.Header.Set(headerProof, header)
		if p, signed := proofOf(keyring, r); signed {
			t.Errorf("%q, which nobody signed for this path, was taken as %+v", header, p)
		}
	})
}
