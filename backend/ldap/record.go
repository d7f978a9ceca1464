package ldap

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/internal/secrets"
)

// record is the account as it was last saved, in one value of the user's entry.
// So one read gives a whole account, and one write replaces it.
type record struct {
	// Account lacks the password hashes and the credentials. Credentials is a sealedPart.
	Account     *backend.Account `json:"account"`
	Credentials secrets.Sealed   `json:"credentials,omitempty"`
	// Shown has the first value of each attribute that was left different from
	// its field. Any other value there is another program's change.
	Shown map[string]string `json:"shown,omitempty"`
	// SSHKeysShown says that the SSH keys were written to their attribute, which
	// therefore decides which they are.
	SSHKeysShown bool `json:"ssh_keys_shown,omitzero"`
	// Deleted marks an entry that only waits to be removed.
	Deleted bool `json:"deleted,omitzero"`
	// ShutOut is set while binds are stopped by attrEndTime.
	ShutOut *shutOut `json:"shut_out,omitzero"`
	// Wrote has a keyed digest of each attribute that the last change set.
	Wrote map[string]string `json:"wrote,omitempty"`
}

// user is an entry with the account that it holds.
type user struct {
	*Entry
	account *backend.Account
	record  record
	// lock is the attribute by which another program has locked the entry, if any.
	// ownStatus is the saved status, if account shows another because of it.
	lock      string
	ownStatus accountserver.UserStatus
	// editKey is set on the view of an edit: its key in draft.edits.
	editKey string
}

func credentialsLabel(id string) string { return "ldap/credentials/" + id }

// isLocked reports whether the directory must refuse binds with the account's password.
func isLocked(a *backend.Account) bool {
	return a.Status != accountserver.UserActive || a.Credentials.MustChangePassword
}

func readRecord(entry *Entry) (r record, err error) {
	for _, value := range entry.Values[attrRecord] {
		text, ours := strings.CutPrefix(value, mark)
		if ours && (r.Account != nil || json.Unmarshal([]byte(text), &r) != nil || r.Account == nil) {
			return r, fmt.Errorf("the %s of the LDAP entry %s is damaged", attrRecord, entry.DN)
		}
	}
	return r, nil
}

// nameOf picks, of several uid values, the one that names the entry.
func (d *directory) nameOf(entry *Entry) string {
	name := entry.Values.First(attrName)
	if len(entry.Values[attrName]) > 1 {
		name = cmp.Or(namingValue(entry.DN, attrName), name)
	}
	return d.fold(name)
}

func (d *directory) decode(entry *Entry) (*user, error) {
	r, err := readRecord(entry)
	if err != nil {
		return nil, err
	}
	created := timestamp(entry, attrCreated)
	a := backend.Account{
		ID: entry.Values.First(attrUUID), Version: 1, Status: accountserver.UserActive,
		CreatedAt: created, AddedAt: created, UpdatedAt: timestamp(entry, attrModified),
	}
	if r.Account != nil {
		a = *r.Account
	}
	if a.ID == "" {
		return nil, unavailable(fmt.Errorf("the %s of %s cannot be read", attrUUID, entry.DN))
	}
	a.Name = d.nameOf(entry)
	email := a.Email
	for _, f := range fields {
		shown, differed := r.Shown[f.attribute]
		if value := entry.Values.First(f.attribute); !differed || value != shown {
			f.set(&a, value)
		}
	}
	if hasPlaceholderHome(entry, r, a.Name) {
		a.Home = ""
	}
	if a.Email != email {
		a.Email = d.fold(a.Email)
		a.EmailVerified = a.EmailVerified && a.Email == email
	}
	if r.Credentials != "" {
		plain, err := d.keyring.Open(r.Credentials, credentialsLabel(a.ID))
		if err != nil {
			return nil, err
		}
		var part sealedPart
		if json.Unmarshal(plain, &part) != nil {
			return nil, fmt.Errorf("the credentials in the LDAP entry %s cannot be read", entry.DN)
		}
		part.restore(&a)
	}
	a.PasswordHash = passwordHash(entry, isLocked(&a))
	a.PasswordScheme = pwhash.Scheme(a.PasswordHash)
	a.Credentials.SSHKeys = readSSHKeys(entry, r, a.Credentials.SSHKeys)
	u := &user{Entry: entry, account: &a, record: r}
	u.applyLock(d.now())
	return u, nil
}

func timestamp(entry *Entry, attribute string) backend.Time {
	parsed, _ := time.Parse("20060102150405Z0700", entry.Values.First(attribute))
	return backend.TimeOf(parsed)
}

// blank is the entry of a new user before any field is set.
func (d *directory) blank(a *backend.Account) *user {
	values := Values{attrClass: {"inetOrgPerson", classOpen}, attrName: {a.Name}}
	if a.UID != 0 {
		values[attrClass] = append(values[attrClass], classUnix)
	}
	return &user{
		Entry:   &Entry{DN: attrName + "=" + goldap.EscapeDN(a.Name) + "," + d.people, Values: values},
		account: &backend.Account{Status: accountserver.UserActive},
	}
}

// encode returns the attributes to replace so that old holds a, or is marked as
// deleted if a is nil. They carry the id of the change.
func (d *directory) encode(ctx context.Context, old *user, a *backend.Account, changeID string) (Values, error) {
	r := record{Shown: map[string]string{}, Wrote: map[string]string{}, Deleted: a == nil}
	if r.Deleted {
		a = old.account.Clone()
		a.Status = accountserver.UserInactive
	}
	wanted := Values{attrKeys: remarked(old.Values[attrKeys], append(keysOf(a), key(keyChange, changeID))...)}
	if !hasClass(old.Values, classOpen) {
		wanted[attrClass] = append(slices.Clone(old.Values[attrClass]), classOpen)
	}
	renamed := old.account.ID == a.ID && old.account.Name != a.Name
	if renamed && namingValue(old.DN, attrName) == "" {
		// Where the uid names the entry, it changes with the DN instead.
		wanted[attrName] = append([]string{a.Name}, old.Values[attrName][1:]...)
	}
	for _, f := range fields {
		wanted[f.attribute] = old.Values[f.attribute]
		// A required attribute whose field is empty shows the name.
		showsName := renamed && f.get(a) == "" && (f.attribute == "cn" || f.attribute == "sn")
		if old.account.ID != a.ID || f.get(a) != f.get(old.account) || showsName {
			wanted[f.attribute] = f.values(old.Entry, a)
		}
		if shown := wanted.First(f.attribute); shown != f.get(a) {
			r.Shown[f.attribute] = shown
		}
	}
	r.SSHKeysShown = d.showSSHKeys(wanted, old.Entry, a.Credentials.SSHKeys)
	changed, err := d.bindValues(ctx, old, a, &r)
	if err != nil {
		return nil, err
	}
	maps.Copy(changed, old.Values.differing(wanted))
	for attribute := range changed {
		if attribute != attrKeys {
			r.Wrote[attribute] = d.digest(changeID, changed[attribute])
		}
	}
	public, part := splitSecrets(a)
	if !backend.Same(part, sealedPart{}) {
		plain, err := json.Marshal(part)
		if err != nil {
			return nil, err
		}
		r.Credentials = d.keyring.Seal(plain, credentialsLabel(a.ID))
	}
	r.Account = public
	text, err := json.Marshal(r, json.Deterministic(true), json.OmitZeroStructFields(true))
	changed[attrRecord] = remarked(old.Values[attrRecord], mark+string(text))
	return changed, err
}

func (d *directory) digest(changeID string, values []string) string {
	parts := [][]byte{[]byte(changeID)}
	for _, value := range slices.Sorted(slices.Values(values)) {
		parts = append(parts, []byte(value))
	}
	return d.keyring.MAC("ldap attribute", parts...)[:16]
}
