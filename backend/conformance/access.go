package conformance

import (
	"accountserver"
	"accountserver/backend"
)

func testAccessTables(s suite, now backend.Time) {
	one, low, ones := new("x"), new("a"), []string{"x"}
	keeps(s, backend.Tables.TenantRows,
		backend.Tenant{Name: "x", Description: "🌼", CreatedAt: now},
		backend.TenantFilter{Name: one, Names: ones, After: low})
	keeps(s, backend.Tables.Groups,
		backend.Group{ID: "x", Name: "x", Tenant: "x", Description: "🌼", AllUsers: true, Disabled: true, RequireSecondFactor: true, Protected: true, GID: 4000000000, CreatedAt: now,
			DisplayName: "Käyttäjät", DisplayKey: "x", ExternalID: "x", Version: 1, UpdatedAt: now},
		backend.GroupFilter{ID: one, IDs: ones, Name: one, After: low, Tenants: ones, AllUsers: new(true), Names: ones, GID: new(int64(4000000000)),
			Disabled: new(true), DisplayKey: one, ExternalID: one})
	keeps(s, backend.Tables.Members,
		backend.Member{GroupID: "x", UserID: "x", Username: "rené", CreatedAt: now, Source: "x"},
		backend.MemberFilter{GroupID: one, UserID: one, UserIDs: ones, After: low})
	keeps(s, backend.Tables.Principals,
		backend.Principal{ID: "x", Name: "x", Tenant: "x", Description: "🌼", Disabled: true, CreatedAt: now},
		backend.PrincipalFilter{ID: one, Name: one, After: low, Tenants: ones})
	keeps(s, backend.Tables.APIKeys,
		backend.APIKey{
			ID: "x", Name: "x", Digest: "x", SubjectKind: backend.SubjectUser, SubjectID: "x", SubjectName: "rené", Narrowed: true,
			Permissions: backend.JSON[[]accountserver.Permission]{V: []accountserver.Permission{"p"}}, Disabled: true, CreatedAt: now, ExpiresAt: now, LastUsedAt: now,
			SecondFactor: true, MadeBy: "x",
		},
		backend.APIKeyFilter{ID: one, After: low, Digest: one, Name: one, SubjectID: one, MadeBy: one})
	keeps(s, backend.Tables.Bindings,
		backend.Binding{Fingerprint: "x", PrincipalID: "x", PrincipalName: "n", Tenant: "x", Description: "🌼", Disabled: true, CreatedAt: now},
		backend.BindingFilter{Fingerprint: one, After: low, PrincipalID: one, Tenants: ones})
	grant := backend.Grant{
		ID: "x", SubjectKind: backend.SubjectUser, SubjectID: "x", SubjectName: "rené", Permission: "p", Tenant: "x", ProjectID: "x", ProjectSlug: "s", CreatedAt: now,
		OverGroupID: "x", OverGroupName: "g", Protected: true,
	}
	keeps(s, backend.Tables.Grants, grant,
		backend.GrantFilter{After: low, SubjectID: one, SubjectIDs: ones, Permission: &grant.Permission, Tenant: one, Tenants: ones, ProjectID: one, OverGroupID: one})
	keeps(s, backend.Tables.ThrottleCounts,
		backend.ThrottleCount{
			Digest: 1 << 60, UserID: "x", Failures: 2, FailedAt: now, Reason: "r", ClearedThrough: now, Familiar: backend.JSON[[]int64]{V: []int64{1<<60 + 1}},
			BlockedAddress: 3, BlockedPair: 4, Sequence: 5, ExpiresAt: now,
		},
		backend.ThrottleCountFilter{Digest: new(int64(1 << 60)), UserID: one, After: new(int64(4)), ExpiredBy: &now})
	keeps(s, backend.Tables.Projects,
		backend.Project{ID: "x", Slug: "x", Tenant: "x", Name: "🌼", Description: "🌼", CreatedAt: now},
		backend.ProjectFilter{IDs: ones, Slug: one, After: low, Tenants: ones})
	keeps(s, backend.Tables.ProjectRoles,
		backend.ProjectRole{ProjectID: "x", SubjectID: "x", SubjectKind: backend.SubjectGroup, SubjectName: "n", Role: accountserver.RoleViewer, Tenant: "x"},
		backend.ProjectRoleFilter{ProjectID: one, SubjectID: one, SubjectIDs: ones, After: low, Tenant: one})
}
