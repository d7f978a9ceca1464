package cli

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// object is a JSON object that is being put together.
type object = map[string]any

// put sets the member at path, and makes the objects on the way to it.
func put(o object, path []string, value any) {
	o = within(o, path[:len(path)-1])
	o[path[len(path)-1]] = value
}

func within(o object, path []string) object {
	for _, name := range path {
		inner, ok := o[name].(object)
		if !ok {
			inner = object{}
			o[name] = inner
		}
		o = inner
	}
	return o
}

// parseValue turns the texts that were given for a field into its value.
func (a *app) parseValue(f field, texts []string) (any, error) {
	last := texts[len(texts)-1]
	if f.nullable && last == "null" {
		return nil, nil
	}
	switch shapeOf(f.typ) {
	case shapeText:
		return last, nil
	case shapeBool:
		value, err := strconv.ParseBool(last)
		if err != nil {
			return nil, errors.New("must be true or false")
		}
		return value, nil
	case shapeInteger:
		return parseInteger(f, last)
	case shapeTime:
		return parseTime(last, time.Now())
	case shapeList:
		// No user's name starts with @.
		if file, inFile := strings.CutPrefix(last, "@"); inFile && f.name == "usernames" && len(texts) == 1 {
			names, err := a.readLines([]string{file})
			if err == nil && len(names) == 0 {
				err = fmt.Errorf("%s holds no names: for an empty list, give --usernames ''", file)
			}
			return names, err
		}
		return a.parseList(field{typ: pointee(f.typ.Elem())}, texts)
	case shapeMap:
		return a.parseMap(f.typ.Elem(), texts)
	case shapeObject:
		if !looksLikeJSON(last) {
			return a.parsePairs(f.typ, last)
		}
	}
	return a.parseJSON(f.typ, last)
}

func looksLikeJSON(text string) bool { return strings.IndexAny(strings.TrimSpace(text), "{[@") == 0 }

// parseJSON takes JSON, or @FILE. Only a file may hold a secret.
func (a *app) parseJSON(t reflect.Type, text string) (jsontext.Value, error) {
	file, inFile := strings.CutPrefix(text, "@")
	data := []byte(text)
	if inFile {
		var err error
		if data, err = a.readFile(file); err != nil {
			return nil, err
		}
	}
	parsed, err := parseNode(data)
	if err != nil {
		return nil, err
	}
	if name := secretIn(t, parsed); name != "" && !inFile {
		return nil, errSecretArgument(name)
	}
	return bytes.TrimSpace(data), nil
}

func errSecretArgument(name string) error {
	return fmt.Errorf("%s is a secret, and others can see arguments: put the JSON in a file and give @FILE, or @- for standard input", name)
}

// secretIn names a secret field that value sets, if there is one.
func secretIn(t reflect.Type, value *node) string {
	t = pointee(t)
	for _, member := range value.members {
		var inner field
		switch shapeOf(t) {
		case shapeList, shapeMap:
			// One object may stand for a list of one.
			if inner.typ = t.Elem(); shapeOf(t) == shapeList && value.isObject() {
				return secretIn(inner.typ, value)
			}
		default:
			var known bool
			if inner, known = fieldNamed(t, member.name); !known {
				continue
			}
		}
		if inner.secret {
			return inner.name
		}
		if name := secretIn(inner.typ, member); name != "" {
			return name
		}
	}
	return ""
}

func (a *app) parseList(element field, texts []string) ([]any, error) {
	list := []any{}
	form := shapeOf(element.typ)
	simple := form == shapeText || form == shapeInteger || form == shapeTime || form == shapeBool
	for _, text := range texts {
		items := []string{text}
		var err error
		if simple || text == "" {
			if items, err = splitCommas(text); err != nil {
				return nil, err
			}
		} else if looksLikeJSON(text) {
			value, err := a.parseJSON(reflect.SliceOf(element.typ), text)
			if err != nil {
				return nil, err
			}
			var values []jsontext.Value
			if json.Unmarshal(value, &values) != nil {
				values = []jsontext.Value{value}
			}
			for _, value := range values {
				list = append(list, value)
			}
			continue
		}
		for _, item := range items {
			value, err := a.parseValue(element, []string{item})
			if err != nil {
				return nil, err
			}
			list = append(list, value)
		}
	}
	return list, nil
}

func splitCommas(text string) ([]string, error) {
	if text == "" {
		return nil, nil
	}
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(records) != 1 {
		return nil, errors.New(`must be one line of values with commas between them; put "quotes" round a value that has a comma, and double its own quotes`)
	}
	return records[0], nil
}

// parseMap takes KEY=VALUE, and KEY- for null where the values may be null.
func (a *app) parseMap(element reflect.Type, texts []string) (object, error) {
	members := object{}
	for _, text := range texts {
		key, value, paired := strings.Cut(text, "=")
		var err error
		if removed, ok := strings.CutSuffix(text, "-"); !paired && ok && element.Kind() == reflect.Pointer {
			members[removed] = nil
		} else if !paired {
			return nil, errors.New("must be KEY=VALUE")
		} else if members[key], err = a.parseValue(field{typ: pointee(element)}, []string{value}); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
	}
	return members, nil
}

// parsePairs reads an object from name=value,inner.name=value. A name that is
// repeated adds to its list.
func (a *app) parsePairs(t reflect.Type, text string) (object, error) {
	pairs, err := splitCommas(text)
	if err != nil {
		return nil, err
	}
	members, texts := object{}, map[string][]string{}
	for _, pair := range pairs {
		key, text, paired := strings.Cut(pair, "=")
		if !paired {
			return nil, errors.New("must be NAME=VALUE,NAME=VALUE, or JSON, or @FILE")
		}
		key = strings.ReplaceAll(key, "-", "_")
		key = qualify(t, key, pairs)
		path, f := strings.Split(key, "."), field{typ: t}
		for _, name := range path {
			var known bool
			if f, known = fieldNamed(f.typ, name); !known {
				return nil, fmt.Errorf("has no field %s", key)
			}
			if f.secret {
				return nil, errSecretArgument(key)
			}
		}
		// The commas have been dealt with, so a list must not be split again.
		if shapeOf(f.typ) == shapeList && shapeOf(f.typ.Elem()) == shapeText {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		texts[key] = append(texts[key], text)
		value, err := a.parseValue(f, texts[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		put(members, path, value)
	}
	return members, nil
}

// qualify lets the settings of a resource go without their type: beside
// type=email, quota_limit is email.quota_limit.
func qualify(t reflect.Type, key string, pairs []string) string {
	if _, known := fieldNamed(t, key); known {
		return key
	}
	for _, pair := range pairs {
		if kind, isType := strings.CutPrefix(pair, "type="); isType {
			settings, _ := fieldNamed(t, kind)
			if _, known := fieldNamed(settings.typ, key); known {
				return kind + "." + key
			}
		}
	}
	return key
}

// parseTime takes RFC 3339, a date in UTC, now, or a distance from now such as +30d.
func parseTime(text string, now time.Time) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC(), nil
		}
	}
	now = now.UTC().Truncate(time.Second)
	if text == "now" {
		return now, nil
	}
	if strings.IndexAny(text, "+-") == 0 {
		number, inDays := strings.CutSuffix(text, "d")
		if days, err := strconv.ParseInt(number, 10, 20); inDays && err == nil {
			return now.AddDate(0, 0, int(days)), nil
		}
		if distance, err := time.ParseDuration(text); err == nil && distance != 0 {
			return now.Add(distance), nil
		}
	}
	return time.Time{}, errors.New("must be like 2030-01-31, 2030-01-31T12:00:00Z, now, +30d or -2h")
}
