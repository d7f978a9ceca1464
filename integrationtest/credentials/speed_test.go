package credentials_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/pwhash"
)

// BenchmarkSignIn sets the calls beside the bare default hash, on all cores.
func BenchmarkSignIn(b *testing.B) {
	hasher, err := pwhash.New(pwhash.Config{})
	h.Check(b, err)
	hash, err := hasher.Hash(b.Context(), h.Password)
	h.Check(b, err)
	admin := h.Start(b, h.Options{Config: "pwhash: {algo: argon2}\nlog: {level: error}"}).Admin()
	h.CreateUser(b, admin, api.NewUser{Name: "mira"})
	measure := func(name string, once func() error) {
		b.Run(name, func(b *testing.B) {
			b.SetParallelism(2)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					if err := once(); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}
	measure("hash", func() error { _, err := hasher.Verify(b.Context(), hash, h.Password); return err })
	measure("check", func() error { _, err := h.Try(admin, api.AuthCheck, check("mira", h.Password)); return err })
	measure("login", func() error { _, err := h.Try(admin, api.AuthLogin, plainLogin("mira")); return err })
}
