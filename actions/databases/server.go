package databases

import (
	"context"
	"errors"
)

// ErrUnreachable means that trying again soon may help. It comes with a cause that
// is for operators alone.
var ErrUnreachable = errors.New("the database server did not answer, or takes no changes now")

// RefusedError means that the server answered, and did not do what was asked.
type RefusedError struct {
	// Summary may be shown to the resource's owner. Detail is for the log.
	Summary, Detail string
}

func (e *RefusedError) Error() string { return e.Summary }

// Account is a user name with the hosts that it may connect from.
type Account struct{ User, Host string }

// Access is what an account may do with its database.
type Access string

// The levels of access.
const (
	NoAccess   Access = "none"
	ReadAccess Access = "read"
	FullAccess Access = "full"
)

// PasswordHash is a password in the form in which a database server keeps it.
type PasswordHash struct {
	Plugin string `json:"plugin"`
	Hash   []byte `json:"hash"`
}

// Server is one MySQL or MariaDB server. Each error of its methods is ErrUnreachable
// or a *RefusedError, and holds no password.
type Server interface {
	Ping(ctx context.Context) error

	HasDatabase(ctx context.Context, name string) (bool, error)
	// CreateDatabase refuses if the database exists.
	CreateDatabase(ctx context.Context, name string) error
	DropDatabase(ctx context.Context, name string) error

	// HostsOf returns the hosts of the accounts that have this user name.
	HostsOf(ctx context.Context, user string) ([]string, error)
	// CreateAccount makes one that is locked, and refuses if it exists.
	CreateAccount(ctx context.Context, account Account) error
	// DropAccount also ends its connections.
	DropAccount(ctx context.Context, account Account) error
	// SetPassword returns the hash that the server made of it.
	SetPassword(ctx context.Context, account Account, password string) (PasswordHash, error)
	SetPasswordHash(ctx context.Context, account Account, hash PasswordHash) error
	// SetAccess leaves the account these rights on the database, and no others.
	// NoAccess also locks it. It ends the account's connections, which would
	// otherwise keep the rights that they began with.
	SetAccess(ctx context.Context, account Account, database string, access Access) error

	// Digest changes when the database goes, or the account's password, lock or rights change.
	Digest(ctx context.Context, account Account, database string) (string, error)
}
