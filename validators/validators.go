// Package validators canonicalises and checks every value that the server
// stores. Equality is decided here: the stores only compare bytes.
//
// Every canonicaliser is idempotent, and returns the zero value with an error.
// An error's text reads after a field name, and never holds the value.
package validators

import (
	"cmp"
	"path"
	"slices"
)

// Rules are the operator's settings. A limit left at zero takes its default.
type Rules struct {
	MinUsernameLen, MaxUsernameLen int // in characters; 3 and 64 by default
	MinPasswordLen, MaxPasswordLen int // in characters; 8 and 128 by default

	// IsWeak, unless nil, judges a password that passes the other rules. personal is as in
	// Validator.Password. It is passed in so that only the daemon has the word lists.
	IsWeak func(password string, personal []string) bool

	// The forbidden lists match in any letter case and normal form.
	ForbiddenUsernames, ForbiddenPasswords []string

	// AvailableDomains may be in any form that Domain accepts. An entry that
	// Domain refuses matches nothing.
	AvailableDomains []string

	// Sender is the address that the server's own mail comes from, or "".
	Sender string

	// WebsiteRootDir must be absolute for WebPath to accept anything.
	WebsiteRootDir string

	// The shards of each service: where new things go, and where they may be moved.
	AvailableShards, AllowedShards map[string][]string

	MinUID, MaxUID int64 // 1000 and 2^31-1 by default

	// Home and Shell are what a new user gets, if they are set. Home has %u for the name.
	Home, Shell string
	FirstGID    int64 // DefaultFirstGID by default
}

// Validator makes the checks that depend on Rules. It is immutable, and so
// safe for concurrent use.
type Validator struct {
	minUsername, maxUsername int
	minPassword, maxPassword int
	isWeak                   func(string, []string) bool
	minUID, maxUID           int64
	firstGID                 int64
	home, shell              string

	forbiddenNames, forbiddenPasswords, domains map[string]bool
	mailDomains                                 map[string]MailDomain

	webRoot                        string
	availableShards, allowedShards map[string][]string

	sender string
	// forAdministrator is nil in the copy that allows role addresses.
	forAdministrator *Validator
}

// New returns a Validator that shares no memory with r.
func New(r Rules) *Validator {
	v := &Validator{
		minUsername:        cmp.Or(r.MinUsernameLen, 3),
		maxUsername:        cmp.Or(r.MaxUsernameLen, 64),
		minPassword:        cmp.Or(r.MinPasswordLen, 8),
		maxPassword:        cmp.Or(r.MaxPasswordLen, 128),
		isWeak:             r.IsWeak,
		minUID:             cmp.Or(r.MinUID, 1000),
		maxUID:             cmp.Or(r.MaxUID, DefaultMaxUID),
		firstGID:           cmp.Or(r.FirstGID, DefaultFirstGID),
		home:               r.Home,
		shell:              r.Shell,
		forbiddenNames:     make(map[string]bool, len(r.ForbiddenUsernames)),
		forbiddenPasswords: make(map[string]bool, len(r.ForbiddenPasswords)),
		domains:            make(map[string]bool, len(r.AvailableDomains)),
		availableShards:    cloneShards(r.AvailableShards),
		allowedShards:      cloneShards(r.AllowedShards),
	}
	for _, name := range r.ForbiddenUsernames {
		v.forbiddenNames[caseless(Fold(name))] = true
	}
	for _, password := range r.ForbiddenPasswords {
		v.forbiddenPasswords[caseless(password)] = true
	}
	for _, name := range r.AvailableDomains {
		if domain, err := Domain(name); err == nil {
			v.domains[domain] = true
		}
	}
	if r.WebsiteRootDir != "" {
		v.webRoot = path.Clean(r.WebsiteRootDir)
	}
	v.sender = BaseAddress(Fold(r.Sender))
	v.forAdministrator = new(*v)
	return v
}

func cloneShards(byService map[string][]string) map[string][]string {
	clone := make(map[string][]string, len(byService))
	for service, shards := range byService {
		clone[service] = slices.Clone(shards)
	}
	return clone
}
