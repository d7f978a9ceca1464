package config

import (
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// Setting is one key with its value, which is a list if it has Values. The key of an
// entry in a list of sections has its index, as in webhooks[0].name.
type Setting struct {
	Key    string
	Value  string
	Values []string
	// Secret says that the value must not be shown.
	Secret bool
}

// Settings returns every key that has a value, also by default, in the order of declaring.
func (cfg *Config) Settings() []Setting { return appendSettings(nil, "", reflect.ValueOf(cfg)) }

func appendSettings(to []Setting, key string, v reflect.Value) []Setting {
	switch t := v.Type(); {
	case t.Kind() == reflect.Pointer:
		if !v.IsNil() {
			to = appendSettings(to, key, v.Elem())
		}
	case isScalar(t):
		if setting := scalarSetting(key, v); setting.Value != "" {
			to = append(to, setting)
		}
	case t.Kind() == reflect.Struct:
		for _, f := range fieldsOf(t) {
			inner := key
			if !f.inline {
				inner = join(key, f.name)
			}
			to = appendSettings(to, inner, v.Field(f.index))
		}
	case t.Kind() == reflect.Map:
		entries := map[string]reflect.Value{}
		for name, value := range v.Seq2() {
			entries[fmt.Sprint(name)] = value
		}
		for _, name := range slices.Sorted(maps.Keys(entries)) {
			to = appendSettings(to, join(key, name), entries[name])
		}
	case !isScalar(t.Elem()):
		for i := range v.Len() {
			to = appendSettings(to, indexed(key, i), v.Index(i))
		}
	case v.Len() > 0:
		// The passwords that are refused may be those that the organisation once used.
		list := Setting{Key: key, Secret: key == "forbidden_passwords"}
		for i := range v.Len() {
			entry := scalarSetting(key, v.Index(i))
			list.Values, list.Secret = append(list.Values, entry.Value), list.Secret || entry.Secret
		}
		to = append(to, list)
	}
	return to
}

func scalarSetting(key string, v reflect.Value) Setting {
	if secret, is := reflect.TypeAssert[Secret](v); is {
		return Setting{Key: key, Value: secret.Reveal(), Secret: true}
	}
	text := fmt.Sprint(v.Interface())
	parsed, err := url.Parse(text)
	return Setting{Key: key, Value: text, Secret: err == nil && parsed.User != nil}
}

// KeepingFixedKeys returns the configuration that a running daemon can put in force:
// cfg, with the values that running has for the keys that need a restart. It also
// names those of them that cfg would have changed.
func (cfg *Config) KeepingFixedKeys(running *Config) (possible *Config, kept []string) {
	possible = new(*cfg)
	possible.SQL, possible.LDAPKeys, possible.MigrationKeys = running.SQL, running.LDAPKeys, running.MigrationKeys
	possible.SecretKeyFile = running.SecretKeyFile
	switch now, wanted := running.ReplicationKeys.Replication, &possible.ReplicationKeys.Replication; {
	case now.Election != wanted.Election:
		// The other keys of the section depend on this one.
		*wanted = now
	case now.Election:
		wanted.URL = now.URL
	}
	return possible, differingKeys(cfg.Settings(), possible.Settings())
}

func differingKeys(a, b []Setting) []string {
	left := map[string]string{}
	for _, setting := range a {
		left[setting.Key] = setting.text()
	}
	for _, setting := range b {
		if text, both := left[setting.Key]; both && text == setting.text() {
			delete(left, setting.Key)
		} else {
			left[setting.Key] = ""
		}
	}
	return slices.Sorted(maps.Keys(left))
}

func (s Setting) text() string { return s.Value + strings.Join(s.Values, "\n") }
