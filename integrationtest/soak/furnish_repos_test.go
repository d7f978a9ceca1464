package soak_test

import (
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// furnishRepos uses projects of its own, since one that owns a repository cannot be deleted.
func furnishRepos(t *testing.T, s *harness.Server, known texts) {
	for _, slug := range []string{"code", "guests"} {
		harness.Must(t, s.Admin(), api.ProjectCreate, api.ProjectCreateRequest{Slug: slug})
	}
	harness.Must(t, s.Admin(), api.RepoCreate, api.RepoCreateRequest{Project: "code", Name: "site"})
	harness.Must(t, s.Admin(), api.RepoShareWith, api.RepoShareRequest{RepoRequest: api.RepoRequest{Project: "code", Name: "site"}, WithProject: "guests"})
	known["repo/ project"], known["repo/ name"], known["repo/create name"], known["with_project"] = "code", "site", "fresh", "guests"
	known["repo/ fingerprint"] = known["user/delete_ssh_key fingerprint"]
}
