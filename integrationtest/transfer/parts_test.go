package transfer_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// The first rows are so heavy that the last ones fall into another part.
func TestAnImportInPartsAnswersAsOne(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		admin := s.Admin()
		row := func(name string, mailboxes ...string) api.ImportRow {
			user := api.PortableUser{Name: name, Tenant: "new"}
			for _, address := range mailboxes {
				user.Resources = append(user.Resources, api.PortableResource{Type: accountserver.ResourceEmail, Name: address})
			}
			return api.ImportRow{User: user}
		}
		var many []string
		for i := range 120 {
			many = append(many, fmt.Sprintf("box%d@example.org", i))
		}
		request := api.UserImportRequest{Rows: []api.ImportRow{row("heavy", many...), row("light"), row("heavy"), row("rival", many[7])}}
		wantOutcomes := func(reply api.UserImportReply) {
			t.Helper()
			var outcomes []api.ImportOutcome
			for _, result := range reply.Results {
				outcomes = append(outcomes, result.Outcome)
			}
			harness.Equal(t, "outcomes", outcomes, []api.ImportOutcome{api.ImportCreated, api.ImportCreated, api.ImportFailed, api.ImportFailed})
			harness.Equal(t, "tenants", reply.CreatedTenants, []string{"new"})
		}
		wantOutcomes(harness.Must(t, admin.With(api.Options{DryRun: true}), api.UserImport, request))
		harness.Equal(t, "users after a dry run", len(harness.Must(t, admin, api.UserSearch, api.UserSearchRequest{}).Users), 0)

		var commits atomic.Int32
		s.Daemon.Server().Pipeline.OnCommit(func(actions.Commit) { commits.Add(1) })
		for range 2 {
			wantOutcomes(harness.Must(t, admin.WithHeader(api.HeaderIdempotencyKey, "once"), api.UserImport, request))
			harness.Equal(t, "commits", commits.Load(), 2)
		}
		harness.Equal(t, "audit entries of new users", harness.Count(t, s.OpenSQL(), "audit WHERE call_path = 'user/import' AND username <> ''"), 2)
	})
}

func TestGroupsAndMailComeBeforeTheRowsOfEveryPart(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "available_domains: [example.org]"})
	request := api.UserImportRequest{Mail: []api.PortableMail{{Domain: &api.MailDomainSetRequest{Name: "new.example"}}}}
	for i := range 300 {
		request.Groups = append(request.Groups, api.PortableGroup{GroupCreateRequest: api.GroupCreateRequest{Name: fmt.Sprint("class", i)}})
	}
	for i := range 120 {
		request.Rows = append(request.Rows, api.ImportRow{User: api.PortableUser{
			Name: fmt.Sprint("user", i), Groups: []string{"class299"},
			Resources: []api.PortableResource{{Type: accountserver.ResourceEmail, Name: fmt.Sprintf("user%d@new.example", i)}},
		}})
	}
	for _, dryRun := range []bool{true, false} {
		reply := harness.Must(t, s.Admin().With(api.Options{DryRun: dryRun}), api.UserImport, request)
		outcomes := map[api.ImportOutcome]int{}
		for _, result := range slices.Concat(reply.GroupResults, reply.MailResults, reply.Results) {
			outcomes[result.Outcome]++
		}
		harness.Equal(t, "outcomes", outcomes, map[api.ImportOutcome]int{api.ImportCreated: 421})
		harness.Equal(t, "new groups", len(reply.CreatedGroups), 300)
	}
}
