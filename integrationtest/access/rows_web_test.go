package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, _ map[string]string) {
		for _, slug := range []string{"code", "guests"} {
			h.Must(t, s.Admin(), api.ProjectCreate, api.ProjectCreateRequest{Slug: slug, Tenant: "acme"})
		}
		h.Must(t, s.Admin(), api.RepoCreate, api.RepoCreateRequest{Project: "code", Name: "site"})
	})
	const site, key = `"project":"code","name":"site"`, `"fingerprint":"SHA256:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU"`
	rows = append(rows, []row{
		{"repo/create", "401 403 403 404 403 200", `"project":"code","name":"new"`},
		{"repo/get", "401 403 403 404 200 200", site},
		{"repo/list", "401 403 403 200 200 200", `"project":"code"`},
		{"repo/update", "401 403 403 404 403 200", site + `,"description":"Pages"`},
		{"repo/delete", "401 403 403 404 403 200", site},
		{"repo/share", "401 403 403 404 403 200", site + `,"with_project":"guests"`},
		{"repo/unshare", "401 403 403 404 403 200", site + `,"with_project":"guests"`},
		{"repo/find_ssh_key", "401 403 403 200 403 200", key},
		{"repo/check_ssh_key", "401 403 403 200 403 200", site + "," + key},
		{"auth/basic", "401 403 403 401 403 200", `"username":"other","password":"$PASSWORD"`},
	}...)
}
