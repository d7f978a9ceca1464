package repos

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

// allows reports whether someone may fetch, or with write push. A push shows what
// the repository holds, so it needs both permissions.
func (r *repo) allows(who *actions.Caller, write bool) bool {
	holdsIn := func(projectID string) bool {
		return who.CanIn(accountserver.PermissionProjectRead, r.scope(projectID)) &&
			(!write || who.CanIn(accountserver.PermissionProjectWrite, r.scope(projectID)))
	}
	return holdsIn(r.ProjectID) || slices.ContainsFunc(r.shares, func(share backend.RepoShare) bool {
		return (share.Writable || !write) && holdsIn(share.ProjectID)
	})
}

// Decision says whether a user may use a repository. Exactly one field is set.
type Decision struct {
	RepoID string
	// Refusal is for the user to read. It does not tell a missing repository from a hidden one.
	Refusal string
}

// Decide is the one rule for SSH and HTTP. The user has proved who it is to the
// caller, which serves only the repositories of its own tenants.
func (s *Service) Decide(ctx context.Context, c *actions.Call, user *backend.Account, named api.RepoRequest, write bool) (Decision, error) {
	hidden := Decision{Refusal: "the repository does not exist, or you may not read it"}
	if err := c.RequireCurrent(reposTag, access.RightsTag); err != nil {
		return hidden, err
	}
	r, err := find(ctx, s.pipeline.Read(), named)
	if r == nil || !reaches(c, r.scope(r.ProjectID)) {
		return hidden, err
	}
	who, err := access.UserCaller(ctx, s.pipeline, user)
	switch {
	case err != nil || !r.allows(who, false):
		return hidden, err
	case !r.allows(who, write):
		return Decision{Refusal: "you may fetch from this repository, but not push to it"}, nil
	}
	return Decision{RepoID: r.ID}, nil
}

var errKeyMayBeNew = accountserver.CodeUnavailable.Errorf("this node cannot tell whose key that is: try again")

// findKey returns a nil account unless the key is that of a user who can sign in
// and whom the caller serves.
func (s *Service) findKey(ctx context.Context, c *actions.Call, fingerprint string) (*backend.Account, backend.SSHKey, error) {
	if !strings.HasPrefix(fingerprint, "SHA256:") || len(fingerprint) != len(backend.SSHKey("").Fingerprint()) {
		c.At("fingerprint").Fault("must be as sshd gives it by default: SHA256: and 43 characters")
		return nil, "", c.Err()
	}
	accounts := s.pipeline.Read().Accounts()
	var account *backend.Account
	id, err := accounts.Holder(ctx, backend.Name{Space: backend.SpaceSSHKey, Value: fingerprint})
	if err == nil {
		account, err = accounts.ByID(ctx, id)
	}
	if account, err = backend.OrNil(account, err); err != nil {
		return nil, "", err
	}
	if account == nil && c.MayBeStale() {
		return nil, "", errKeyMayBeNew
	}
	if account == nil || !c.Reaches(account) {
		return nil, "", nil
	}
	if err := c.RequireCurrent(actions.AccountTag(account.Name)); err != nil {
		return nil, "", err
	}
	for _, key := range account.Credentials.SSHKeys {
		if key.Fingerprint() == fingerprint && account.CanSignIn(s.pipeline.Now()) {
			return account, key, nil
		}
	}
	return nil, "", nil
}

func (s *Service) findSSHKey(ctx context.Context, c *actions.Call, request *api.RepoFindSSHKeyRequest) (reply api.RepoFindSSHKeyReply, err error) {
	_, key, err := s.findKey(ctx, c, request.Fingerprint)
	if words := strings.Fields(string(key)); len(words) >= 2 {
		reply.PublicKey = words[0] + " " + words[1]
	}
	return reply, err
}

// checkSSHKey looks the key up again, since one SSH connection can carry commands
// long after its login.
func (s *Service) checkSSHKey(ctx context.Context, c *actions.Call, request *api.RepoCheckSSHKeyRequest) (api.RepoCheckSSHKeyReply, error) {
	account, _, err := s.findKey(ctx, c, request.Fingerprint)
	if account == nil {
		return api.RepoCheckSSHKeyReply{Reason: "the key is not that of a user who can sign in"}, err
	}
	decision, err := s.Decide(ctx, c, account, request.RepoRequest, request.Write)
	if decision.RepoID == "" {
		return api.RepoCheckSSHKeyReply{Reason: decision.Refusal}, err
	}
	return api.RepoCheckSSHKeyReply{Allowed: true, Username: account.Name, RepoID: decision.RepoID}, err
}
