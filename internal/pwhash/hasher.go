// Package pwhash makes password hashes and checks them, its own and those of
// other systems, within a memory budget. docs/reference/password-hashes.md lists the
// accepted forms.
package pwhash

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// The lengths, in bytes, of the salts and keys that this package makes.
const (
	saltSize = 16
	keySize  = 32
)

// A Hasher makes new hashes with the one configured function, argon2id or scrypt,
// and verifies hashes of every supported scheme. It is safe for concurrent use.
//
// Every hash that it runs first takes a share of its budget, which bounds the
// memory and the processors that hashing uses. Its methods may therefore wait, or
// fail with ErrBusy, which says nothing about the password. Do not call them inside
// a transaction, where the wait would hold up every other write.
type Hasher struct {
	kdf    kdf
	budget *budget
}

// Result is the outcome of Verify.
type Result struct {
	// OK says that the password matches.
	OK bool
	// Upgrade says that the password matches, that the hash is of another
	// scheme or weaker than the configured one, and that it is safe to replace
	// it with a hash of this password.
	Upgrade bool
}

// Hash hashes the NFC form of password with a fresh salt. It fails only with
// ErrBusy or the context's error.
func (h *Hasher) Hash(ctx context.Context, password string) (string, error) {
	release, err := h.budget.acquire(ctx, h.kdf.memory())
	if err != nil {
		return "", err
	}
	defer release()
	return h.kdf.hash([]byte(norm.NFC.String(password))), nil
}

// Verify checks password, in NFC, as typed and in NFD, against a hash in any
// form that Import takes without an algorithm.
//
// An empty or unreadable hash matches nothing, and nor does an empty password.
// Every mismatch costs at least the configured hash's work for each distinct
// form of the password, whatever the hash. A match may be quicker, so pass ""
// for an account that must be refused whatever its password.
//
// Verify fails only with ErrBusy or the context's error.
func (h *Hasher) Verify(ctx context.Context, hash, password string) (result Result, err error) {
	d, err := parse(hash)
	if err != nil {
		d = digest{match: func([]byte) bool { return false }}
	}
	current := d.asStrongAs(h.kdf)
	forms := unicodeForms(password)

	of := classOf(ctx)
	of.costly = h.isCostly(d)
	// Acquire once, for both the check and the padding below. With a second
	// acquisition, ErrBusy would reveal what kind of hash the account has.
	release, err := h.budget.acquireAs(ctx, of, max(d.memory, h.kdf.memory()))
	if err != nil {
		return Result{}, err
	}
	defer func(began time.Time) {
		if result.OK {
			release()
		} else {
			h.budget.releaseAfterMismatch(time.Since(began), release)
		}
	}(time.Now())

	for _, form := range forms {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		// Other systems store the hash of "" for a user who never set a password.
		if d.match([]byte(form)) && form != "" {
			return Result{OK: true, Upgrade: !current && d.provesPassword(form)}, nil
		}
	}
	// Pad a mismatch with the configured hash's work, so that a quick refusal does
	// not reveal a weak or missing hash.
	if !current {
		for _, form := range forms {
			if err := ctx.Err(); err != nil {
				return Result{}, err
			}
			h.kdf.key([]byte(form), make([]byte, saltSize), keySize)
		}
	}
	return Result{}, nil
}

// IsCurrent reports whether a hash is of the configured scheme, and at least as
// strong, so that no upgrade would replace it.
func (h *Hasher) IsCurrent(hash string) bool {
	d, err := parse(hash)
	return err == nil && d.asStrongAs(h.kdf)
}

// isCostly reports whether a hash would hold up others, far more than the configured one.
// Its time gives such a hash away already, so a queue of its own tells nothing more.
func (h *Hasher) isCostly(d digest) bool {
	if d.memory > max(h.kdf.memory(), h.budget.bytes/2) {
		return true
	}
	return d.slow && (d.kdf == nil || d.scheme != h.kdf.scheme() || d.kdf.work() > h.kdf.work())
}

// DeriveKey derives a 32-byte wrapping key from the NFC form of secret. Pass
// "" as params for a new key, and keep the salt and usedParams: with them the
// same key comes back after the configuration has changed.
func (h *Hasher) DeriveKey(ctx context.Context, secret string, salt []byte, params string) (key []byte, usedParams string, err error) {
	k := h.kdf
	if params != "" {
		if k, err = parseKDF(params); err != nil {
			return nil, "", err
		}
	}
	release, err := h.budget.acquire(ctx, k.memory())
	if err != nil {
		return nil, "", err
	}
	defer release()
	return k.key([]byte(norm.NFC.String(secret)), salt, keySize), k.String(), nil
}

// unicodeForms returns password in NFC, as typed and in NFD, without duplicates.
// The form that is likeliest to match comes first.
func unicodeForms(password string) []string {
	forms := []string{norm.NFC.String(password)}
	for _, form := range []string{password, norm.NFD.String(password)} {
		if !slices.Contains(forms, form) {
			forms = append(forms, form)
		}
	}
	return forms
}

// A kdf is a memory-hard function with parameters that are within bounds.
type kdf interface {
	scheme() string
	// memory is what one run holds, in bytes.
	memory() int64
	// work is the cost of one run, in a unit that only compares within one scheme.
	work() int64
	maxWork() int64
	key(password, salt []byte, size int) []byte
	// hash returns the stored form of password under a fresh salt.
	hash(password []byte) string
	// String returns what parseKDF reads.
	String() string
}

func parseKDF(s string) (kdf, error) {
	switch scheme, params, _ := strings.Cut(s, "$"); scheme {
	case "argon2id":
		return parseArgon2Params(scheme, params)
	case "scrypt":
		return parseScryptParams(params)
	}
	return nil, errors.New("unknown key derivation parameters")
}
