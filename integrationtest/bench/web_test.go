package bench_test

import (
	"encoding/base64"
	"fmt"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// BenchmarkBasic is what a web server asks for each image of a page, against a cached user/get.
func BenchmarkBasic(b *testing.B) {
	s := startSeeded(b, hotUsers, "cache: {enabled: true, passwords: 1h}")
	admin, key := s.Admin(), s.AdminKey()
	const users = 64
	harness.Must(b, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
	questions := anyOf(users, func(i int) []byte {
		name := harness.CreateUser(b, admin, api.NewUser{Name: fmt.Sprint("visitor", i)}).Name
		harness.Check(b, admin.Post("group/add_member", fmt.Sprintf(`{"group":"staff","username":%q}`, name)).Err)
		harness.Must(b, admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: harness.Password})
		return fmt.Appendf(nil, "GET /auth/basic?group=staff HTTP/1.1\r\nHost: localhost\r\nAccount-Key: %s\r\nAuthorization: Basic %s\r\n\r\n",
			key, base64.StdEncoding.EncodeToString([]byte(name+":"+harness.Password)))
	})
	asking := newLoad(b, s.Addr, admin.TLS, readers, questions)
	// The answer is its status.
	asking.leastBytes = 0
	compare(b, 0, asking.round, newLoad(b, s.Addr, admin.TLS, readers, gets(hotUsers, users, always(key))).round)
}
