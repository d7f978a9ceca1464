package importer

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/api"
	"accountserver/internal/structs"
)

// notColumns are the fields of api.PortableUser that only JSON Lines carries whole.
var notColumns = []string{"expired", "credentials", "resources", "identifiers", "consents", "groups", "grants", "identities"}

// firstColumns keep their places in a CSV export, since programs may count
// columns. Any other field follows them.
var firstColumns = []string{
	"name", "id", "uid", "status", "tenant", "email", "email_verified", "display_name", "first_name", "last_name", "lang", "shard",
	"roles", "attributes", "totp_required", "created_at", "updated_at", "expires_at", "password_changed_at", "password_hash",
}

// columns has the fields of api.PortableUser that fit a cell, by their JSON
// names. columnOrder has those names in the order of an export.
var columns, columnOrder = func() (map[string]reflect.StructField, []string) {
	byName, order := map[string]reflect.StructField{}, slices.Clone(firstColumns)
	for field := range reflect.TypeFor[api.PortableUser]().Fields() {
		name := structs.JSONName(field)
		if slices.Contains(notColumns, name) {
			continue
		}
		if byName[name] = field; !slices.Contains(order, name) {
			order = append(order, name)
		}
	}
	return byName, order
}()

func isTime(field string) bool { return columns[field].Type == reflect.TypeFor[time.Time]() }

func columnOf(user *api.PortableUser, name string) reflect.Value {
	return reflect.ValueOf(user).Elem().FieldByIndex(columns[name].Index)
}

// parseCell reads a cell by the type of its field. Its error reads after the field's name.
func parseCell(field reflect.Value, cell string, d dates) (err error) {
	switch target := field.Addr().Interface().(type) {
	case *bool:
		*target, err = parseBool(cell)
	case *int64:
		if *target, err = strconv.ParseInt(cell, 10, 64); err != nil {
			*target = 0
			return errors.New("must be a whole number")
		}
	case *time.Time:
		*target, err = d.parse(cell)
	case *[]string:
		*target = append(*target, splitList(cell)...)
	default:
		if field.Kind() == reflect.String {
			field.SetString(cell)
		} else if json.Unmarshal([]byte(cell), target) != nil {
			return errors.New("must be JSON, as an export writes it")
		}
	}
	return err
}

// formatCell writes what parseCell reads.
func formatCell(field reflect.Value) (string, error) {
	switch kind := field.Kind(); {
	case kind == reflect.String:
		return field.String(), nil
	case kind == reflect.Bool, kind == reflect.Int64:
		return fmt.Sprint(field), nil
	case (kind == reflect.Map || kind == reflect.Slice) && field.Len() == 0:
		return "", nil
	}
	if t, ok := reflect.TypeAssert[time.Time](field); ok {
		return timeCell(t), nil
	}
	text, err := json.Marshal(field.Interface(), json.Deterministic(true))
	return string(text), err
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339Nano)
}
