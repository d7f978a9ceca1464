// Package sshhosts holds the inventory of SSH servers, and makes each user's
// known_hosts and ssh_config from it.
//
// Every server, server group and profile is shared or is one user's own, and
// refers only to others with the same owner. So nothing that a user makes can
// reach another user's files.
package sshhosts

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxPersonal         = 200
	maxListed           = 1000
	maxDescriptionChars = 1000
)

// Options is what a Service is made from.
type Options struct{ Access *access.Service }

// Service serves the calls on servers, server groups and profiles.
type Service struct{ pipeline *actions.Pipeline }

// New adds the calls, and the hooks that follow users and groups.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p}
	actions.HandleWrite(p, api.SSHServerCreate, createServer)
	actions.HandleWrite(p, api.SSHServerUpdate, updateServer)
	actions.HandleWrite(p, api.SSHServerReportHostKeys, reportHostKeys)
	actions.HandleWrite(p, api.SSHServerDelete, deleteServer)
	actions.HandleRead(p, api.SSHServerList, s.listServers)
	actions.HandleWrite(p, api.SSHServerGroupCreate, createGroup)
	actions.HandleWrite(p, api.SSHServerGroupUpdate, updateGroup)
	actions.HandleWrite(p, api.SSHServerGroupDelete, deleteGroup)
	actions.HandleRead(p, api.SSHServerGroupList, s.listGroups)
	actions.HandleWrite(p, api.SSHProfileCreate, createProfile)
	actions.HandleWrite(p, api.SSHProfileUpdate, updateProfile)
	actions.HandleWrite(p, api.SSHProfileDelete, deleteProfile)
	actions.HandleRead(p, api.SSHProfileList, s.listProfiles)
	actions.HandleRead(p, api.SSHAccessList, s.listAccess)
	actions.HandleRead(p, api.SSHKnownHosts, s.knownHosts)
	actions.HandleRead(p, api.SSHConfig, s.config)
	p.OnAccountChange(actions.React, "sshhosts", forgetUser)
	options.Access.OnGroupDelete("sshhosts", forgetGroup)
	return s
}

func forgetGroup(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	_, err := tx.SSHProfileTargets().Delete(ctx, backend.SSHProfileTargetFilter{GroupIDs: []string{group.ID}})
	return err
}

func forgetUser(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after != nil {
		return nil
	}
	own := backend.SSHItemFilter{UserID: &before.ID}
	if _, err := tx.SSHServers().Delete(ctx, own); err != nil {
		return err
	}
	if _, err := tx.SSHServerGroups().Delete(ctx, own); err != nil {
		return err
	}
	if _, err := tx.SSHProfiles().Delete(ctx, own); err != nil {
		return err
	}
	_, err := tx.SSHProfileTargets().Delete(ctx, backend.SSHProfileTargetFilter{UserID: &before.ID})
	return err
}

// ownerOfNew returns the id of the user that a new item belongs to, or "".
func ownerOfNew(tx *actions.Tx, personal bool) string {
	switch {
	case !personal && !tx.Manages():
		tx.At("personal").Deny("must be true, without the permission " + string(accountserver.PermissionSSHWrite))
	case personal && tx.Caller.UserID == "":
		tx.At("personal").Fault("needs a caller that is a user with an account")
	case personal:
		return tx.Caller.UserID
	}
	return ""
}

// user returns the user that a read is about: by default, the caller.
func (s *Service) user(ctx context.Context, c *actions.Call, username string) (*backend.Account, error) {
	if username == "" {
		if c.Caller.UserID == "" {
			c.At("username").Fault("is required of a caller that is not a user with an account")
			return nil, c.Err()
		}
		username = c.Caller.Username
	}
	account, err := s.pipeline.CachedAccount(ctx, username)
	if errors.Is(err, backend.ErrNotFound) || err == nil && !c.Manages() && account.ID != c.Caller.UserID {
		return nil, c.Hidden("user")
	}
	return account, err
}

// query turns what a list asks for into a filter with one owner.
func (s *Service) query(ctx context.Context, c *actions.Call, asked api.SSHInventoryQuery) (backend.SSHItemFilter, actions.Page, error) {
	page := c.Page(asked.Page)
	filter := backend.SSHItemFilter{UserID: new(""), AfterName: page.After, Name: backend.Given(c.At("name").Optional(asked.Name, validators.Label))}
	if asked.Username == "" && c.Manages() {
		return filter, page, nil
	}
	account, err := s.user(ctx, c, asked.Username)
	if err == nil {
		filter.UserID = &account.ID
	}
	return filter, page, err
}

// setText is set for text that must pass a validator.
func setText(field actions.Field, to, sent *string, validate func(string) (string, error)) {
	if sent != nil {
		*to = field.Take(validate(*sent))
	}
}

func description(text string) (string, error) { return validators.Text(text, maxDescriptionChars) }
