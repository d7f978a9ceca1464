package backend

import "context"

// NumberedAccounts is Accounts that can count and skip accounts without reading them.
type NumberedAccounts interface {
	// Range returns accounts in the byte order of their names, and how many there are in all.
	Range(ctx context.Context, query AccountRange) (accounts []*Account, total int, err error)
}

// AccountRange chooses accounts by their position.
type AccountRange struct {
	// Tenants is as in AccountQuery.
	Tenants []string
	// WithoutAttribute leaves out the accounts that have an attribute of this name.
	WithoutAttribute string
	Skip, Count      int
}
