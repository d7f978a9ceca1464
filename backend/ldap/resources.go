package ldap

import (
	"context"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
)

// A resource's entry, below its user's, is for other programs. It is made from
// the user's record, and never read back.
var resourceAttributes = []string{"cn", "ou", "documentTitle", "organizationalStatus", "host", "description", attrMail, attrRecord, attrCSN}

func resourceValues(r *backend.Resource) (Values, error) {
	settings, err := json.Marshal(r.Settings, json.Deterministic(true))
	values := Values{attrMail: nil, attrRecord: {mark + string(settings)}}
	for attribute, value := range map[string]string{
		"ou": string(r.Type), "documentTitle": r.Name, "organizationalStatus": string(r.Status),
		"host": r.Shard, "description": r.Description,
	} {
		if values[attribute] = nil; value != "" {
			values[attribute] = []string{value}
		}
	}
	for _, name := range r.Names() {
		if name.Space == backend.SpaceMail && isASCII(name.Value) {
			values[attrMail] = append(values[attrMail], name.Value)
		}
	}
	return values, err
}

// syncResourceEntries adds, changes and removes the resource entries below dn until
// they match the account, whatever state they were in. A nil account has none.
func (d *directory) syncResourceEntries(ctx context.Context, dn string, a *backend.Account) error {
	children, err := d.client.search(ctx, dn, goldap.ScopeSingleLevel, hasKey(keyResource), resourceAttributes)
	if err != nil {
		return err
	}
	return d.changeResourceEntries(ctx, dn, children, a)
}

// changeResourceEntries is syncResourceEntries for a caller that knows the present entries.
func (d *directory) changeResourceEntries(ctx context.Context, dn string, children []*Entry, a *backend.Account) (err error) {
	wanted := map[string]Values{}
	if a != nil {
		for i := range a.Resources {
			if wanted[a.Resources[i].ID], err = resourceValues(&a.Resources[i]); err != nil {
				return err
			}
		}
	}
	// Addresses are given up before any is taken, in case the server keeps them unique.
	var gaining []func() error
	for _, child := range children {
		id := namingValue(child.DN, "cn")
		values, stays := wanted[id]
		delete(wanted, id)
		update := func() error { return d.client.replace(ctx, child, child.Values.differing(values)) }
		switch {
		case !stays:
			err = d.client.remove(ctx, child)
		case len(values[attrMail]) > len(child.Values[attrMail]):
			gaining = append(gaining, update)
		default:
			err = update()
		}
		if err != nil {
			return err
		}
	}
	for _, update := range gaining {
		if err := update(); err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(wanted)) {
		values := wanted[id]
		values[attrClass], values["cn"], values[attrKeys] = []string{"applicationProcess", classOpen}, []string{id}, []string{key(keyResource)}
		if err := d.client.add(ctx, "cn="+goldap.EscapeDN(id)+","+dn, values); err != nil {
			return err
		}
	}
	return nil
}
