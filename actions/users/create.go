package users

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/validators"
)

func (s *Service) create(ctx context.Context, c *actions.Call, request *api.UserCreateRequest) (actions.Change[api.UserCreateReply], error) {
	if len(request.User.Resources) > 0 {
		if err := s.options.Resources.LoadDomains(ctx, c); err != nil {
			return nil, err
		}
	}
	account := s.Build(c, c.At("user"), &request.User)
	c.Username = account.Name
	password, hash := choosePassword(c, request, account)
	if err := c.Err(); err != nil {
		return nil, err
	}
	if err := s.options.Resources.Prepare(ctx, c, account, request.User.Resources); err != nil {
		return nil, err
	}
	if password != "" {
		var err error
		if hash, err = s.options.Hasher.Hash(ctx, password); err != nil {
			return nil, err
		}
		if s.options.FirstKeys != nil {
			if account.Credentials.Encryption, err = s.options.FirstKeys(ctx, password); err != nil {
				return nil, err
			}
		}
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.UserCreateReply, err error) {
		if account.PasswordHash = hash; hash != "" {
			account.PasswordChangedAt = backend.TimeOf(tx.Now)
		}
		created, err := tx.Create(ctx, account)
		reply.User = actions.ViewUser(created)
		if request.GeneratePassword {
			reply.Password = password
		}
		return reply, err
	}, nil
}

// choosePassword returns a password to hash, or a foreign hash, or neither.
func choosePassword(c *actions.Call, request *api.UserCreateRequest, account *backend.Account) (password, hash string) {
	var given []string
	if request.Password != "" {
		given = append(given, "password")
		password = request.Password
		c.At("password").CheckPassword(password, account)
	}
	if request.PasswordHash != "" {
		given = append(given, "password_hash")
		hash = c.At("password_hash").Take(pwhash.Import(request.PasswordHash, request.PasswordAlgorithm))
	} else if request.PasswordAlgorithm != "" {
		c.At("password_algorithm").Fault("goes only with password_hash")
	}
	if request.GeneratePassword {
		given = append(given, "generate_password")
		password = GeneratePassword(c.Rules)
	}
	if len(given) > 1 {
		for _, field := range given {
			c.At(field).Fault("is one too many: give at most one of password, password_hash and generate_password")
		}
	}
	return password, hash
}

// GeneratePassword returns 130 random bits, or as near as the rules' lengths allow.
func GeneratePassword(rules *validators.Validator) string {
	shortest, longest := rules.PasswordLengths()
	password := rand.Text()
	for len(password) < shortest {
		password += rand.Text()
	}
	return strings.ToLower(password[:min(len(password), longest)])
}

// Build makes the account that Tx.Create takes, with no password. What is wrong
// with user, or beyond the caller, goes to the call's faults under field.
func (s *Service) Build(c *actions.Call, field actions.Field, user *api.NewUser) *backend.Account {
	account := &backend.Account{
		Name:          field.At("name").Take(c.Rules.Username(user.Name)),
		UID:           user.UID,
		Status:        cmp.Or(user.Status, accountserver.UserActive),
		Tenant:        field.At("tenant").Optional(user.Tenant, validators.Label),
		Email:         field.At("email").Optional(user.Email, validators.ContactAddress),
		EmailVerified: user.EmailVerified,
		Roles:         roles(field.At("roles"), user.Roles),
		ExpiresAt:     expiry(field.At("expires_at"), user.ExpiresAt),
		Credentials:   backend.Credentials{TOTPRequired: user.TOTPRequired},
	}
	for _, f := range plainFields {
		f.create(c, field, account, user)
	}
	if user.UID != 0 {
		field.At("uid").Check(c.Rules.UID(user.UID))
	}
	if user.EmailVerified && user.Email == "" {
		field.At("email_verified").Fault("needs an email")
	}
	for name, value := range user.Attributes {
		setAttribute(field.At("attributes"), account, name, &value)
	}
	checkAttributeCount(field.At("attributes"), account)
	if account.ExpiresAt == 0 && s.options.Lifetime > 0 {
		account.ExpiresAt = backend.TimeOf(s.pipeline.Now().Add(s.options.Lifetime))
	}
	permission := c.Descriptor.Access.Permission
	if tenants := c.Caller.Tenants(permission); user.Tenant == "" && len(tenants) == 1 {
		account.Tenant = tenants[0]
	}
	if (user.Tenant == "" || account.Tenant != "") && !c.Caller.Can(permission, account.Tenant) {
		field.At("tenant").Deny("must be one in which the caller has the permission " + string(permission))
	} else if len(user.Resources) > 0 && !c.Caller.Can(accountserver.PermissionResourceWrite, account.Tenant) {
		field.At("resources").Deny("needs the permission " + string(accountserver.PermissionResourceWrite))
	}
	s.options.Resources.Add(c, field.At("resources"), account, user.Resources)
	account.Home, account.Shell = cmp.Or(account.Home, c.Rules.NewHome(account.Name)), cmp.Or(account.Shell, c.Rules.NewShell())
	account.Shard = cmp.Or(account.Shard, c.Rules.PickShard(userService, account.Name), firstMailboxShard(account))
	return account
}

func firstMailboxShard(account *backend.Account) string {
	for _, r := range account.Resources {
		if r.Type == accountserver.ResourceEmail {
			return r.Shard
		}
	}
	return ""
}
