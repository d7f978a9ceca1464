package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"accountserver"
	"accountserver/api"
)

// lookup says how a name is turned into the id that a field asks for.
type lookup struct {
	// field is the field that takes the id, in the calls whose path starts with prefix.
	prefix, field string
	// list is the call that lists the candidates, in the member items of its reply.
	list  api.Descriptor
	items string
	// filter is the field of that call, if any, that narrows the list to a name.
	filter string
	// always is what the list is asked for besides.
	always object
	// by are the candidate's fields that the name may equal.
	by []string
}

var lookups = []lookup{
	{prefix: "apikey/", field: "id", list: api.APIKeyList.Descriptor, items: "apikeys", by: []string{"name"}},
	{prefix: "cert/", field: "certificate_id", list: api.CertList.Descriptor, items: "certificates", always: object{"current": true}, by: []string{"names"}},
	{prefix: "consent/", field: "consent_id", list: api.ConsentList.Descriptor, items: "consents", by: []string{"subpopulation"}},
	{prefix: "identity/", field: "identity_id", list: api.IdentityList.Descriptor, items: "identities", by: []string{"provider"}},
	{prefix: "pki/", field: "certificate_id", list: api.PKICertificateSearch.Descriptor, items: "certificates", filter: "pattern", always: object{"status": "valid"}, by: []string{"common_name", "dns_names"}},
	{prefix: "ssh/", field: "certificate_id", list: api.SSHCertificateList.Descriptor, items: "issuances", filter: "serial", by: []string{"serial"}},
	{prefix: "ssh/", field: "profile_id", list: api.SSHProfileList.Descriptor, items: "profiles", filter: "name", by: []string{"name"}},
	{prefix: "ssh/", field: "server_group_id", list: api.SSHServerGroupList.Descriptor, items: "server_groups", filter: "name", by: []string{"name"}},
	{prefix: "ssh/", field: "server_id", list: api.SSHServerList.Descriptor, items: "servers", filter: "name", by: []string{"name"}},
	{prefix: "user/", field: "passkey_id", list: api.UserListCredentials.Descriptor, items: "passkeys", by: []string{"name"}},
	{prefix: "user/", field: "password_id", list: api.UserListCredentials.Descriptor, items: "app_specific_passwords", by: []string{"name", "service"}},
}

func lookupOf(d api.Descriptor, name string) (lookup, bool) {
	i := slices.IndexFunc(lookups, func(l lookup) bool {
		return strings.HasPrefix(d.Path, l.prefix) && (name == l.field || name == l.field+"s")
	})
	if i < 0 {
		return lookup{}, false
	}
	return lookups[i], true
}

func isResourceID(name string) bool { return name == string(api.TargetResource) || name == "parent_id" }

// resolveNames puts ids in the place of the names that were given for them. Text
// that names nothing is left as it is, since an imported object keeps an id of any form.
func (c *callCommand) resolveNames(ctx context.Context, t reflect.Type, request object) error {
	for _, f := range fieldsOf(t) {
		values, isList := request[f.name].([]any)
		if !isList {
			values = []any{request[f.name]}
		}
		for i, value := range values {
			var err error
			switch value := value.(type) {
			case object:
				err = c.resolveNames(ctx, elementOf(f.typ), value)
			case string:
				if values[i], err = c.resolve(ctx, f.name, value, request); !isList {
					request[f.name] = values[i]
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *callCommand) resolve(ctx context.Context, field, text string, request object) (string, error) {
	if _, err := uuid.Parse(text); err == nil && strings.Contains(text, "-") || text == "" || strings.Contains(text, "*") {
		return text, nil
	}
	if isResourceID(field) {
		return c.resolveResource(ctx, text, field == "parent_id")
	}
	l, found := lookupOf(c.call, field)
	if !found {
		return text, nil
	}
	candidates, err := c.candidates(ctx, l, text, request)
	if err != nil {
		return "", err
	}
	var matches []*node
	for _, candidate := range candidates {
		if plain(candidate.member("id")) == text {
			return text, nil
		}
		if slices.ContainsFunc(l.by, func(name string) bool {
			values, _ := valuesAt(candidate, []string{name})
			return slices.ContainsFunc(values, func(value *node) bool { return strings.EqualFold(value.text, text) })
		}) {
			matches = append(matches, candidate)
		}
	}
	return c.onlyMatch(text, l.items, matches, "give the id of one")
}

// candidates lists the shared objects, and then the caller's own where a list keeps those apart.
func (c *callCommand) candidates(ctx context.Context, l lookup, text string, request object) ([]*node, error) {
	query := object{}
	maps.Copy(query, l.always)
	if f, found := fieldNamed(l.list.Request, l.filter); found {
		query[l.filter] = text
		if shapeOf(f.typ) == shapeInteger {
			number, err := strconv.ParseInt(text, 10, 64)
			if query[l.filter] = number; err != nil {
				return nil, accountserver.CodeNotFound.Errorf("%q is neither an id nor a %s", text, l.filter)
			}
		}
	}
	if l.list.Target == api.TargetUser {
		query["username"] = request["username"]
	}
	found, err := c.listed(ctx, l.list, query, l.items)
	if err != nil || l.filter != "name" {
		return found, err
	}
	caller, err := c.fetch(ctx, api.CallerGet.Descriptor, object{}, nil)
	if err != nil || caller.member("username") == nil {
		return found, err
	}
	own, err := c.listed(ctx, l.list, object{"name": text, "username": caller.member("username").text}, l.items)
	own = slices.DeleteFunc(own, func(item *node) bool {
		return slices.ContainsFunc(found, func(other *node) bool { return plain(other.member("id")) == plain(item.member("id")) })
	})
	return append(found, own...), err
}

// listed gives nothing for a list that is refused: the call itself then says what the caller may do.
func (c *callCommand) listed(ctx context.Context, d api.Descriptor, query object, items string) ([]*node, error) {
	reply, err := c.fetch(ctx, d, query, nil)
	if isRefusal(err) {
		return nil, nil
	}
	found, _ := valuesAt(reply, strings.Split(items, "."))
	return found, err
}

func isRefusal(err error) bool {
	return errors.Is(err, accountserver.CodeForbidden) || errors.Is(err, accountserver.CodeNotFound) || errors.Is(err, accountserver.CodeInvalid)
}

// onlyMatch never chooses among several.
func (c *callCommand) onlyMatch(text, things string, matches []*node, advice string) (string, error) {
	if len(matches) == 0 {
		return text, nil
	}
	var table strings.Builder
	align(&table, tabulate(&node{name: things, members: matches}))
	if len(matches) > 1 {
		return "", usageErrorf("%q names %d %s: %s\n%s", text, len(matches), things, advice, &table)
	}
	// The person who is asked should see whose object the name has found.
	if _, atTerminal := c.terminal(); atTerminal && c.write.asks(c.call) {
		fmt.Fprint(c.Stderr, table.String())
	}
	return plain(matches[0].member("id")), nil
}
