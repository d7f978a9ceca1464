package access

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const (
	maxKeyPermissions = 100
	maxOwnKeys        = 100
)

func viewKey(k backend.APIKey) api.APIKey {
	owner := viewSubject(k.SubjectKind, k.SubjectName)
	return api.APIKey{
		ID: k.ID, Name: k.Name, Username: owner.Username, Principal: owner.Principal, Narrowed: k.Narrowed, Permissions: k.Permissions.V,
		Disabled: k.Disabled, MadeBy: k.MadeBy, CreatedAt: k.CreatedAt.Std(), ExpiresAt: k.ExpiresAt.Std(), LastUsedAt: k.LastUsedAt.Std(),
	}
}

func aboutKey(k *backend.APIKey, owner *subject) actions.Subject {
	return about(keyCredential+k.ID, owner.tenant, owner.account)
}

func reachKey(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (key *backend.APIKey, owner *subject, err error) {
	if key, err = tables.APIKeys().Get(ctx, backend.APIKeyFilter{ID: &id}); err == nil {
		owner, err = lookUp(ctx, tables, viewSubject(key.SubjectKind, key.SubjectName))
	}
	return key, owner, hide(c, "API key", err, func() bool { return owner.id == key.SubjectID && owner.reachedBy(c) })
}

func editKey(ctx context.Context, tx *actions.Tx, id string) (*backend.APIKey, *subject, error) {
	key, owner, err := reachKey(ctx, tx.Call, tx, id)
	if err != nil {
		return nil, nil, err
	}
	return key, owner, mayEditKeysOf(ctx, tx, owner)
}

func mayEditKeysOf(ctx context.Context, tx *actions.Tx, owner *subject) error {
	switch {
	case owner.isCaller(tx.Call):
		return nil
	case owner.account != nil:
		return tx.CheckRank(ctx, api.EffectShutOut, owner.account)
	}
	return mustHoldAllOfPrincipal(ctx, tx, owner.principal)
}

// latestExpiry is the latest time at which a new credential of this owner may
// expire, or 0 for no limit. So an API key cannot prolong itself by making
// another.
func latestExpiry(ctx context.Context, tx *actions.Tx, ownerID string) (backend.Time, error) {
	id, byKey := strings.CutPrefix(tx.Caller.Credential, keyCredential)
	if !byKey {
		return 0, nil
	}
	maker, err := tx.APIKeys().Get(ctx, backend.APIKeyFilter{ID: &id})
	if err != nil || maker.SubjectID != ownerID {
		return 0, err
	}
	return maker.ExpiresAt, nil
}

// mayIssue judges the making or enabling of a key, beyond mayEditKeysOf.
func mayIssue(ctx context.Context, tx *actions.Tx, key *backend.APIKey, owner *subject) error {
	wanted := narrowing(key)
	if wanted == nil {
		wanted = []accountserver.Permission{accountserver.PermissionAdmin}
	}
	if slices.ContainsFunc(wanted, func(p accountserver.Permission) bool { return !tx.Caller.Lists(p) }) {
		tx.At("permissions").Deny("must be among those of the caller's own key")
	}
	end, err := latestExpiry(ctx, tx, owner.id)
	if err != nil {
		return err
	}
	if end != 0 && (key.ExpiresAt == 0 || key.ExpiresAt > end) {
		tx.At("expires_at").Deny("must not be after that of the caller's own key")
	}
	if err := tx.Err(); err != nil {
		return err
	}
	if owner.account == nil {
		return MustStandOnSecondFactor(ctx, tx)
	}
	if owner.isCaller(tx.Call) {
		return checkMaker(ctx, tx, owner.account)
	}
	// A key opens the account as a new password would.
	if !tx.Caller.Can(accountserver.PermissionUserWrite, owner.tenant) {
		return actions.Lacks(accountserver.PermissionUserWrite)
	}
	return tx.CheckRank(ctx, api.EffectOpen, owner.account)
}

// checkSecondFactor keeps a user's own key from being a way round its second factor.
func checkSecondFactor(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if id, ok := strings.CutPrefix(tx.Caller.Credential, sessionCredential); ok {
		// A session from before the enrolment showed the password alone.
		session, err := tx.Sessions().Get(ctx, backend.SessionFilter{ID: &id})
		if err != nil {
			return unknownCaller(err, "login session")
		}
		if session.SecondFactor {
			return nil
		}
	}
	if account.Credentials.HasSecondFactor() {
		if tx.Caller.Credential == ticketCredential {
			return nil
		}
		return accountserver.CodeForbidden.Errorf("a user with a second factor must sign in with it to make or enable a key or a certificate of its own")
	}
	required, err := SecondFactorRequired(ctx, tx, account)
	if required || account.Credentials.TOTPRequired {
		return accountserver.CodeForbidden.Errorf("the user must enrol a second factor first")
	}
	return err
}

func keyName(c *actions.Call, given string) string {
	name, err := validators.Text(given, maxNameChars)
	if c.At("name").Check(err) && name == "" {
		c.At("name").Fault("must not be empty")
	}
	return name
}

func draftKey(tx *actions.Tx, request *api.APIKeyCreateRequest) backend.APIKey {
	key := backend.APIKey{ID: backend.NewID(), Name: keyName(tx.Call, request.Name), CreatedAt: backend.TimeOf(tx.Now)}
	permissions := request.Permissions
	if permissions == nil {
		permissions = tx.Caller.Only
	}
	if len(permissions) > maxKeyPermissions {
		tx.At("permissions").Fault("must be at most %d", maxKeyPermissions)
		return key
	}
	for i, given := range permissions {
		key.Permissions.V = append(key.Permissions.V, permissionAt(tx.At("permissions").Index(i), given))
	}
	slices.Sort(key.Permissions.V)
	key.Narrowed, key.Permissions.V = permissions != nil, slices.Compact(key.Permissions.V)
	if !request.ExpiresAt.IsZero() {
		end, err := validators.Time(request.ExpiresAt)
		if key.ExpiresAt = backend.TimeOf(end); tx.At("expires_at").Check(err) && key.ExpiresAt.Passed(tx.Now) {
			tx.At("expires_at").Fault("must be in the future")
		}
	}
	return key
}

func createKey(ctx context.Context, tx *actions.Tx, request *api.APIKeyCreateRequest) (reply api.APIKeyCreateReply, err error) {
	key := draftKey(tx, request)
	owner, err := reachSubject(ctx, tx.Call, tx, api.AccessSubject{Username: request.Username, Principal: request.Principal}, keyOwners, namedScope{})
	if err != nil {
		return reply, err
	}
	if err := mayEditKeysOf(ctx, tx, owner); err != nil {
		return reply, err
	}
	if key.ExpiresAt == 0 {
		if key.ExpiresAt, err = latestExpiry(ctx, tx, owner.id); err != nil {
			return reply, err
		}
	}
	if err := mayIssue(ctx, tx, &key, owner); err != nil {
		return reply, err
	}
	count, err := tx.APIKeys().Count(ctx, backend.APIKeyFilter{SubjectID: &owner.id})
	if err != nil {
		return reply, err
	}
	if count >= maxOwnKeys && !reaches(tx.Call, owner.tenant) {
		return reply, accountserver.CodeConflict.Errorf("a user can make no more than %d keys of its own: revoke one", maxOwnKeys)
	}
	// mayIssue lets a user with a second factor make a key of its own only with that factor.
	key.SecondFactor = owner.isCaller(tx.Call) && owner.account != nil && owner.account.Credentials.HasSecondFactor()
	if id, byKey := strings.CutPrefix(tx.Caller.Credential, keyCredential); byKey {
		key.MadeBy = id
	}
	token := secrets.NewToken(KeyPrefix)
	key.Digest, key.SubjectKind, key.SubjectID, key.SubjectName = secrets.Digest(token), owner.kind, owner.id, owner.name
	reply = api.APIKeyCreateReply{ID: key.ID, Key: token, APIKey: viewKey(key)}
	record(tx, aboutKey(&key, owner), nil, &reply.APIKey)
	return reply, tx.APIKeys().Insert(ctx, &key)
}

func getKey(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.APIKeyRequest) (reply api.APIKeyReply, err error) {
	if request.WithDescendants {
		c.At("with_descendants").Fault("is only for %s", api.APIKeyRevoke.Path)
	}
	key, _, err := reachKey(ctx, c, tables, request.ID)
	if err != nil {
		return reply, err
	}
	return api.APIKeyReply{APIKey: viewKey(*key)}, nil
}

func listKeys(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.APIKeyListRequest) (reply api.APIKeyListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.APIKeyFilter{After: page.After}
	if named := (api.AccessSubject{Username: request.Username, Principal: request.Principal}); named != (api.AccessSubject{}) {
		owner, err := reachSubject(ctx, c, tables, named, keyOwners, namedScope{})
		if err != nil {
			return reply, err
		}
		filter.SubjectID = &owner.id
	} else if !reaches(c, "") {
		filter.SubjectID = new(c.Caller.UserID + c.Caller.PrincipalID)
	}
	found, err := tables.APIKeys().List(ctx, filter, page.Span())
	reply.APIKeys, reply.More = actions.Paginate(page, found, func(k backend.APIKey) string { return k.ID }, viewKey)
	return reply, err
}

func updateKey(ctx context.Context, tx *actions.Tx, request *api.APIKeyUpdateRequest) (reply api.APIKeyReply, err error) {
	key, owner, err := editKey(ctx, tx, request.ID)
	if err != nil {
		return reply, err
	}
	before := viewKey(*key)
	if request.Name != nil {
		key.Name = keyName(tx.Call, *request.Name)
	}
	if set(&key.Disabled, request.Disabled) && !key.Disabled {
		if err := mayIssue(ctx, tx, key, owner); err != nil {
			return reply, err
		}
	}
	reply.APIKey = viewKey(*key)
	record(tx, aboutKey(key, owner), &before, &reply.APIKey)
	return reply, tx.APIKeys().Update(ctx, key)
}
