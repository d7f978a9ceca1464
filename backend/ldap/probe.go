package ldap

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// A directory does not publish which hashes it knows, nor what its password
// policy asks. So these are tried out on a probe: a short-lived entry below
// ou=People that is no user, and whose password nobody knows.

const keyProbe = "probe"

// probePassword is long and mixed, so that a check of quality takes it.
func probePassword() string { return "p-7" + rand.Text() }

// withProbe adds a probe with these values of userPassword, runs try on it as the
// directory stored it, and removes it.
func (d *directory) withProbe(ctx context.Context, passwords []string, try func(*Entry) error) error {
	name := "accountserver-probe-" + backend.NewID()
	dn := "cn=" + name + "," + d.people
	err := d.client.add(ctx, dn, Values{
		attrClass: {"applicationProcess", classOpen}, "cn": {name}, attrKeys: {key(keyProbe)}, attrPassword: passwords,
	})
	if err != nil {
		return err
	}
	defer func() {
		// removeOldProbes removes one that stays.
		_ = d.client.write(ctx, func(conn *goldap.Conn) error { return conn.Del(goldap.NewDelRequest(dn, nil)) })
	}()
	probe, err := d.readProbe(ctx, dn)
	if err != nil {
		return err
	}
	return try(probe)
}

func (d *directory) readProbe(ctx context.Context, dn string) (*Entry, error) {
	found, err := d.client.search(ctx, dn, goldap.ScopeBaseObject, anyEntry, []string{attrPassword, attrCSN})
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, unavailable(d.hidden(attrClass, dn))
	}
	return found[0], nil
}

// removeOldProbes removes what a crash left. The directory dates its entries by
// the real clock.
func (d *directory) removeOldProbes(ctx context.Context) error {
	probes, err := d.client.search(ctx, d.people, goldap.ScopeSingleLevel, hasKey(keyProbe), []string{attrCreated, attrCSN})
	for _, probe := range probes {
		if time.Since(timestamp(probe, attrCreated).Std()) > intentTTL {
			err = errors.Join(err, d.client.remove(ctx, probe))
		}
	}
	return err
}

// TryHash implements backend.Directory.
func (s *Store) TryHash(ctx context.Context, hash func(context.Context, string) (string, error)) (trial backend.HashTrial, err error) {
	d, password := s.directory, probePassword()
	if err := d.removeOldProbes(ctx); err != nil && !answered(err) {
		return trial, err
	}
	stored, err := hash(ctx, password)
	if err != nil {
		return trial, err
	}
	values, err := d.shield(ctx, []string{pwhash.ForLDAP(stored)})
	if err == nil {
		err = d.withProbe(ctx, values, func(probe *Entry) error {
			// The second write meets the rules on changing a password, such as its least age.
			if err := d.client.replace(ctx, probe, Values{attrPassword: values}); err != nil {
				return err
			}
			err := d.client.Bind(ctx, probe.DN, password)
			if trial.Verified = err == nil; errors.Is(err, ErrWrongPassword) {
				return nil
			}
			return err
		})
	}
	if reason := refusalReason(err); reason != "" {
		return backend.HashTrial{Refusal: reason}, nil
	} else if err != nil {
		return trial, fmt.Errorf("trying a hash on the directory: %w", err)
	}
	return trial, nil
}

// explain names the user in a refusal. A lack of access is a refusal too if the
// bind DN may write other entries. If it may not, no write can succeed.
func (d *directory) explain(ctx context.Context, entry *Entry, err error) error {
	result, _ := errors.AsType[*goldap.Error](err)
	_, refused := errors.AsType[*refusal](err)
	if refused || hasCode(err, goldap.LDAPResultInsufficientAccessRights) && d.withProbe(ctx, nil, func(*Entry) error { return nil }) == nil {
		return &refusal{user: d.nameOf(entry), result: result}
	}
	return err
}
