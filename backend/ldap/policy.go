package ldap

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

// This file finds out what OpenLDAP's overlay ppolicy will do with a write.

const (
	attrPolicy = "pwdPolicySubentry"
	// usabilityControl asks whether an entry can bind. slapd answers only for an
	// entry that has a password and is under a policy.
	usabilityControl = "1.3.6.1.4.1.42.2.27.9.5.8"
	// findingTTL bounds how long a change to the directory's settings goes unnoticed.
	findingTTL = time.Minute
)

// finding is the answer to a question about the directory as a whole.
type finding struct {
	answer bool
	at     time.Time
}

func (d *directory) remembered(question string, ask func() (bool, error)) (bool, error) {
	if stored, ok := d.findings.Load(question); ok && d.now().Sub(stored.(finding).at) < findingTTL {
		return stored.(finding).answer, nil
	}
	answer, err := ask()
	if err == nil {
		d.findings.Store(question, finding{answer, d.now()})
	}
	return answer, err
}

// mayHaveOverlay is false only if the directory says that it has no ppolicy.
func (d *directory) mayHaveOverlay(ctx context.Context) (bool, error) {
	return d.remembered("overlay", func() (bool, error) {
		const controls = "supportedControl"
		root, err := d.client.search(ctx, "", goldap.ScopeBaseObject, anyEntry, []string{controls})
		if !answered(err) {
			return false, err
		}
		hidden := len(root) == 0 || len(root[0].Values[controls]) == 0
		return hidden || slices.Contains(root[0].Values[controls], goldap.ControlTypeBeheraPasswordPolicy), nil
	})
}

// underPolicy reports whether a password policy is known to apply to an entry,
// which may be yet to be added.
func (d *directory) underPolicy(ctx context.Context, entry *Entry) (bool, error) {
	switch overlay, err := d.mayHaveOverlay(ctx); {
	case err != nil || !overlay:
		return false, err
	case len(entry.Values[attrPassword]) > 0:
		return d.client.reportsUsability(ctx, entry.DN)
	case len(entry.Values[attrPolicy]) > 0:
		// The policy that it names may not exist.
		return false, nil
	}
	return d.remembered("default policy", func() (applies bool, err error) {
		err = d.withProbe(ctx, []string{probePassword()}, func(probe *Entry) (err error) {
			applies, err = d.client.reportsUsability(ctx, probe.DN)
			return err
		})
		if answered(err) {
			return applies, nil
		}
		return false, err
	})
}

func (c *Client) reportsUsability(ctx context.Context, dn string) (reports bool, err error) {
	err = c.use(ctx, true, func(conn *goldap.Conn) error {
		controls := []goldap.Control{goldap.NewControlString(usabilityControl, false, "")}
		request := goldap.NewSearchRequest(dn, goldap.ScopeBaseObject, goldap.NeverDerefAliases, 0, 0, false, anyEntry, []string{attrUUID}, controls)
		// Search would drop the controls of each entry.
		response, found := conn.SearchAsync(ctx, request, 1), false
		for response.Next() {
			found = found || response.Entry() != nil
			reports = reports || goldap.FindControl(response.Controls(), usabilityControl) != nil
		}
		if response.Err() == nil && !found {
			return errors.New("the search for " + dn + " ended without the entry")
		}
		return response.Err()
	})
	return reports, writeError(err)
}

// keeps reports whether the directory stores a value of userPassword as it is. With
// ppolicy_hash_cleartext it takes a scheme that it does not know for clear text,
// and stores a hash of the whole value, from which nothing can be recovered.
func (d *directory) keeps(ctx context.Context, value string) (bool, error) {
	scheme, _, _ := strings.Cut(strings.ToUpper(value), "}")
	if slices.Contains([]string{"{SSHA", "{SHA", "{SMD5", "{MD5"}, scheme) {
		return true, nil
	}
	if overlay, err := d.mayHaveOverlay(ctx); err != nil || !overlay {
		return true, err
	}
	return d.remembered(scheme, func() (kept bool, err error) {
		sample := scheme + "}" + probePassword()
		err = d.withProbe(ctx, []string{sample}, func(probe *Entry) error {
			kept = probe.Values.First(attrPassword) == sample
			return nil
		})
		return kept, err
	})
}
