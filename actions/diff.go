package actions

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/backend"
)

// maxAuditedValue keeps an entry for a thousand resources within a row.
const maxAuditedValue = 1024

// diff is the fields that a write changed, each with its old and new value.
type diff struct {
	fields []string
	values [][2]string
}

func (d *diff) add(field, before, after string) {
	d.fields = append(d.fields, field)
	d.values = append(d.values, [2]string{before, after})
}

// compare walks two values of one reply type by their JSON names. A field that
// is tagged secret is named, but its values are not kept.
func (d *diff) compare(path string, before, after reflect.Value, secret bool) {
	switch t := before.Type(); {
	case t.Kind() == reflect.Pointer:
		if !before.IsNil() || !after.IsNil() {
			d.compare(path, pointee(before), pointee(after), secret)
		}
	case t.Kind() == reflect.Struct && t != reflect.TypeFor[time.Time]():
		for i, field := range auditedFields(t) {
			if old, current := before.Field(i), after.Field(i); !old.IsZero() || !current.IsZero() {
				d.compare(join(path, field.name), old, current, secret || field.secret)
			}
		}
	case t.Kind() == reflect.Map:
		keys := append(before.MapKeys(), after.MapKeys()...)
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
		for _, key := range slices.CompactFunc(keys, reflect.Value.Equal) {
			old, current := before.MapIndex(key), after.MapIndex(key)
			d.note(join(path, key.String()), old, current, secret, old.IsValid() != current.IsValid())
		}
	default:
		d.note(path, before, after, secret, false)
	}
}

type auditedField struct {
	name   string
	secret bool
}

// fieldsByType spares the writer the reading of tags.
var fieldsByType sync.Map

func auditedFields(t reflect.Type) (fields []auditedField) {
	if known, ok := fieldsByType.Load(t); ok {
		return known.([]auditedField)
	}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		fields = append(fields, auditedField{name, field.Tag.Get("secret") == "true"})
	}
	fieldsByType.Store(t, fields)
	return fields
}

func (d *diff) note(path string, before, after reflect.Value, secret, changed bool) {
	switch old, current := valueText(before), valueText(after); {
	case old == current && !changed:
	case secret:
		d.add(path, "", "")
	default:
		d.add(path, shorten(old, maxAuditedValue), shorten(current, maxAuditedValue))
	}
}

func pointee(pointer reflect.Value) reflect.Value {
	if pointer.IsNil() {
		return reflect.Zero(pointer.Type().Elem())
	}
	return pointer.Elem()
}

func join(path, name string) string {
	if path == "" || name == "" {
		return path + name
	}
	return path + "." + name
}

func valueText(v reflect.Value) string {
	switch {
	case !v.IsValid(), v.Kind() == reflect.Slice && v.Len() == 0, v.Kind() == reflect.Struct && v.IsZero():
		return ""
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	}
	text, _ := json.Marshal(v.Interface())
	return strings.Trim(string(text), `"`)
}

// shorten cuts text to at most limit bytes, between characters.
func shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "")
}

// diffAccounts names what changed in a user, and returns the resources that did.
func diffAccounts(before, after *backend.Account) (diff, []backend.ResourceChange) {
	var d diff
	if after == nil {
		return d, backend.ResourceChanges(before, nil)
	}
	resources := backend.ResourceChanges(before, after)
	if before == nil {
		before = &backend.Account{}
	}
	old, current := auditedUser(before), auditedUser(after)
	d.compare("", reflect.ValueOf(&old), reflect.ValueOf(&current), false)
	// The entry belongs to one tenant, whose readers must not learn of the other.
	if before.ID != "" && before.Tenant != after.Tenant {
		d.values[slices.Index(d.fields, "tenant")] = [2]string{}
	}
	if before.PasswordHash != after.PasswordHash {
		d.add("password", "", "")
	}
	d.compareCredentials(before.Credentials, after.Credentials)
	for _, change := range resources {
		id := cmp.Or(change.After, change.Before).ID
		d.compare("resources["+id+"]", reflect.ValueOf(auditedResource(change.Before)), reflect.ValueOf(auditedResource(change.After)), false)
		if change.After != nil && change.After.PasswordHash != cmp.Or(change.Before, &backend.Resource{}).PasswordHash {
			d.add("resources["+id+"].password", "", "")
		}
	}
	return d, resources
}

// compareCredentials goes no deeper than the kinds of credential.
func (d *diff) compareCredentials(before, after backend.Credentials) {
	old, current := reflect.ValueOf(before), reflect.ValueOf(after)
	for i, field := range auditedFields(old.Type()) {
		if !old.Field(i).IsZero() || !current.Field(i).IsZero() {
			d.note("credentials."+field.name, old.Field(i), current.Field(i), true, false)
		}
	}
}

// auditedUser leaves out what the entry says already, or has fields of its own for.
func auditedUser(a *backend.Account) accountserver.User {
	bare := *a
	bare.ID, bare.Version, bare.CreatedAt, bare.UpdatedAt, bare.PasswordChangedAt, bare.Resources = "", 0, 0, 0, 0, nil
	user := ViewUser(&bare)
	user.Resources, user.GID = nil, a.GID
	return user
}

func auditedResource(r *backend.Resource) *accountserver.Resource {
	if r == nil {
		return nil
	}
	view := ViewResource(r)
	view.ID, view.CreatedAt = "", time.Time{}
	return &view
}
