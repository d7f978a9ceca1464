// Package sshkeys keeps the public keys by which users log in to hosts.
package sshkeys

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxKeys = 50

// Options is what a Service is made from.
type Options struct{ Auth *auth.Service }

// Service serves the calls on users' SSH keys. A key is among its account's
// unique names, so the pipeline sees to it that no two users share one.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the calls.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	actions.HandleSlowWrite(p, api.UserAddSSHKey, s.add)
	actions.HandleRead(p, api.UserListSSHKeys, list)
	actions.HandleWrite(p, api.UserDeleteSSHKey, remove)
	actions.HandleRead(p, api.SSHGetAuthorizedKeys, s.authorizedKeys)
	return s
}

func view(key backend.SSHKey) api.SSHKey {
	return api.SSHKey{Fingerprint: key.Fingerprint(), PublicKey: string(key)}
}

func index(keys []backend.SSHKey, fingerprint string) int {
	return slices.IndexFunc(keys, func(key backend.SSHKey) bool { return key.Fingerprint() == fingerprint })
}

func parse(field actions.Field, pasted string) backend.SSHKey {
	line, comment, err := validators.PastedSSHKey(pasted)
	field.Check(err)
	return backend.NewSSHKey(line, comment)
}

// Check returns all of one user's keys as they are stored, each once.
func Check(field actions.Field, pasted []string) (keys []backend.SSHKey) {
	if len(pasted) > maxKeys {
		field.Fault("must be at most %d", maxKeys)
		return nil
	}
	for i, text := range pasted {
		if key := parse(field.Index(i), text); key != "" && index(keys, key.Fingerprint()) < 0 {
			keys = append(keys, key)
		}
	}
	return keys
}

// add takes a key that the user has already as a change of its comment.
func (s *Service) add(ctx context.Context, c *actions.Call, request *api.UserAddSSHKeyRequest) (actions.Change[api.SSHKeyReply], error) {
	key := parse(c.At("public_key"), request.PublicKey)
	return auth.AfterProof(ctx, s.options.Auth, c, &request.Proof, func(ctx context.Context, tx *actions.Tx) (reply api.SSHKeyReply, err error) {
		held := &tx.Account.Credentials
		reply.SSHKey = view(key)
		if i := index(held.SSHKeys, key.Fingerprint()); i >= 0 {
			held.SSHKeys[i] = key
			return reply, nil
		}
		if len(held.SSHKeys) >= maxKeys {
			return reply, accountserver.CodeConflict.Errorf("the user has %d SSH keys: delete one first", maxKeys)
		}
		if err := actions.CheckFree(ctx, tx, backend.Name{Space: backend.SpaceSSHKey, Value: key.Fingerprint()}, tx.Now); err != nil {
			if refusal := actions.Public(err); refusal.Code == accountserver.CodeConflict {
				refusal.Fields = map[string][]string{"public_key": {"is another user's"}}
				return reply, &refusal
			}
			return reply, err
		}
		held.SSHKeys = append(held.SSHKeys, key)
		return reply, nil
	})
}

func list(_ context.Context, c *actions.Call, _ *api.UserRequest) (reply api.UserListSSHKeysReply, err error) {
	for _, key := range c.Account.Credentials.SSHKeys {
		reply.SSHKeys = append(reply.SSHKeys, view(key))
	}
	return reply, nil
}

// remove asks for no proof: it lets nobody in. A mistyped fingerprint is refused,
// since success would say that the key is gone.
func remove(_ context.Context, tx *actions.Tx, request *api.UserDeleteSSHKeyRequest) (none api.Empty, err error) {
	fingerprint, held := strings.TrimSpace(request.Fingerprint), &tx.Account.Credentials
	if !strings.HasPrefix(fingerprint, "SHA256:") || len(fingerprint) != len(backend.SSHKey("").Fingerprint()) {
		tx.At("fingerprint").Fault("must be as user/list_ssh_keys shows it: SHA256: and 43 characters")
	}
	if i := index(held.SSHKeys, fingerprint); i >= 0 {
		held.SSHKeys = slices.Delete(held.SSHKeys, i, i+1)
	}
	return none, nil
}

// authorizedKeys wants the exact name, since to a host Mira is not mira.
func (s *Service) authorizedKeys(ctx context.Context, c *actions.Call, request *api.SSHGetAuthorizedKeysRequest) (reply api.SSHGetAuthorizedKeysReply, err error) {
	if err := c.RequireCurrent(actions.AccountTag(request.Username)); err != nil {
		return reply, err
	}
	account, err := backend.OrNil(s.pipeline.CachedAccount(ctx, request.Username))
	if account == nil || account.Name != request.Username || !c.Reaches(account) || !account.CanSignIn(s.pipeline.Now()) {
		return reply, err
	}
	if request.UID != nil && (*request.UID != account.UID || account.UID == 0) {
		return reply, nil
	}
	for _, key := range account.Credentials.SSHKeys {
		reply.Keys = append(reply.Keys, string(key))
	}
	return reply, nil
}
