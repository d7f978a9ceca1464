package actions

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/structs"
	"accountserver/validators"
)

// Every conflict says in its Fields which part of the request it is about. An action that
// knows the field uses ConflictAt. A hook, which serves many calls, knows only the value,
// and uses ConflictOver. Any other conflict is about the thing that the request names.

// ConflictAt is a conflict that the field with this path causes.
func ConflictAt(field, format string, args ...any) *accountserver.Error {
	conflict := accountserver.CodeConflict.Errorf(format, args...)
	conflict.Fields = map[string][]string{field: {conflict.Message}}
	return conflict
}

// ConflictOver is a conflict that a name causes, in whichever field of the request it is.
func ConflictOver(name backend.Name, format string, args ...any) error {
	return &placedConflict{accountserver.CodeConflict.Errorf(format, args...), name}
}

// ServerConflict is a conflict with the server's configuration or state, which no field causes.
func ServerConflict(format string, args ...any) error {
	return ConflictOver(backend.Name{}, format, args...)
}

// placedConflict is a conflict over a name, or the server's own if the name is zero.
type placedConflict struct {
	conflict *accountserver.Error
	name     backend.Name
}

func (c *placedConflict) Error() string { return c.conflict.Error() }
func (c *placedConflict) Unwrap() error { return c.conflict }

// PlaceConflict gives a conflict its Fields, if it has none yet, and leaves any other error
// as it is. request is a struct, or a pointer to one. subject is the field that names what the
// request is about, or "" for its first.
func PlaceConflict(err error, request any, subject string) error {
	if err == nil {
		return nil
	}
	refusal := Public(err)
	placed, hasName := errors.AsType[*placedConflict](err)
	if refusal.Code != accountserver.CodeConflict || len(refusal.Fields) > 0 || hasName && placed.name == (backend.Name{}) {
		return err
	}
	given := givenValues(nil, "", "", reflect.ValueOf(request))
	var paths []string
	if hasName {
		paths = pathsOf(given, placed.name)
	}
	if len(paths) == 0 && subject != "" {
		paths = []string{subject}
	} else if len(paths) == 0 && len(given) > 0 {
		paths = []string{given[0].path}
	}
	for _, path := range paths {
		addFault(&refusal.Fields, path, refusal.Message)
	}
	return &refusal
}

// givenValue is a text or a number in a request.
type givenValue struct {
	path, text string
	// resource is the type of the resource that it belongs to, if any.
	resource accountserver.ResourceType
}

// givenValues appends the values at and below v, in the order of their declaration. A
// secret keeps its place, but not its text.
func givenValues(given []givenValue, path string, resource accountserver.ResourceType, v reflect.Value) []givenValue {
	switch v = reflect.Indirect(v); {
	case !v.IsValid() || v.IsZero():
	case v.Kind() == reflect.String:
		given = append(given, givenValue{path, v.String(), resource})
	case v.CanInt():
		given = append(given, givenValue{path, strconv.FormatInt(v.Int(), 10), resource})
	case v.Kind() == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		for i := range v.Len() {
			given = givenValues(given, fmt.Sprintf("%s[%d]", path, i), resource, v.Index(i))
		}
	case v.Kind() == reflect.Struct:
		if kind := v.FieldByName("Type"); kind.IsValid() && kind.Type() == reflect.TypeOf(resource) {
			resource = accountserver.ResourceType(kind.String())
		}
		for field, member := range v.Fields() {
			switch at := join(path, structs.JSONName(field)); {
			case !field.IsExported() || member.IsZero():
			case field.Tag.Get("secret") == "true":
				given = append(given, givenValue{path: at})
			default:
				given = givenValues(given, at, resource, member)
			}
		}
	}
	return given
}

// nameFields is the members of a request that can hold a name of each space. A name of
// any other, such as a type of resource, is in "name" or in the member that is called as its space.
var nameFields = map[backend.Space][]string{
	backend.SpaceUser:    {"name", "new_name", "dns_label"},
	backend.SpaceUID:     {"uid", "gid"},
	backend.SpaceContact: {"email"},
	backend.SpaceMail:    {"name", "addr", "aliases", "send_as"},
	backend.SpaceSSHKey:  {"public_key", "ssh_keys"},
}

func pathsOf(given []givenValue, name backend.Name) (paths []string) {
	members, known := nameFields[name.Space]
	if !known {
		members = []string{"name", string(name.Space)}
	}
	var ofResources []string
	for _, value := range given {
		member, _, _ := strings.Cut(value.path[strings.LastIndexByte(value.path, '.')+1:], "[")
		switch {
		case !slices.Contains(members, member) || !sameName(value.text, name):
		case value.resource == "":
			paths = append(paths, value.path)
		case member == string(name.Space) || backend.ResourceName(value.resource, "").Space == name.Space:
			ofResources = append(ofResources, value.path)
		}
	}
	if len(ofResources) > 0 {
		// A user is often named as its mailbox or its site is.
		return ofResources
	}
	if len(paths) == 0 && slices.ContainsFunc(given, func(value givenValue) bool { return value.path == "tenant" }) {
		// The user has the name already, and cannot take it to that tenant.
		return []string{"tenant"}
	}
	return paths
}

func sameName(given string, name backend.Name) bool {
	if name.Space == backend.SpaceSSHKey {
		return backend.SSHKey(given).Fingerprint() == name.Value
	}
	host, err := validators.DNSName(given)
	return given == name.Value || validators.Fold(given) == name.Value || err == nil && host == name.Value
}

// placeConflict is PlaceConflict for a request to the endpoint.
func (e *Endpoint) placeConflict(err error, request any) error {
	return PlaceConflict(err, request, string(e.Target))
}
