package config

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// isScalar reports whether one YAML value fills t. A new scalar type only needs
// to implement encoding.TextUnmarshaler.
func isScalar(t reflect.Type) bool {
	zero := reflect.Zero(t)
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || zero.CanInt() || zero.CanUint() || zero.CanFloat() ||
		reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// scalar works from the text as written and the type wanted, not from YAML's
// guess: the shard 01 stays "01", and the length 010 is ten.
func (w *walker) scalar(n *yaml.Node, v reflect.Value, at position) {
	if w.expect(n, yaml.ScalarNode, at) == nil {
		return
	}
	if err := yamlfile.CheckScalar(n); err != nil {
		w.reject(at, "%v", err)
		return
	}
	var err error
	switch target := v.Addr().Interface().(type) {
	case *Path:
		*target = resolvePath(w.dir, n.Value)
	case encoding.TextUnmarshaler:
		err = target.UnmarshalText([]byte(n.Value))
	default:
		err = setBasic(v, n.Value)
	}
	if err != nil {
		w.reject(at, "%v", err)
	}
}

func setBasic(v reflect.Value, text string) error {
	word := strings.ToLower(strings.TrimSpace(text))
	switch v.Kind() {
	case reflect.String:
		v.SetString(text)
	case reflect.Bool:
		value, ok := yamlfile.Bool(word)
		if !ok {
			return fmt.Errorf("must be true or false, not %q", firstWord(text))
		}
		v.SetBool(value)
	default:
		return setNumber(v, word)
	}
	return nil
}

func setNumber(v reflect.Value, text string) error {
	digits, want := strings.ReplaceAll(text, "_", ""), "a whole number"
	var err error
	switch bits := v.Type().Bits(); {
	case v.CanInt():
		var n int64
		if n, err = strconv.ParseInt(digits, 10, bits); err == nil {
			v.SetInt(n)
		}
	case v.CanUint():
		var n uint64
		if n, err = strconv.ParseUint(digits, 10, bits); err == nil {
			v.SetUint(n)
		}
	default:
		want = "a number"
		var n float64
		if n, err = strconv.ParseFloat(digits, bits); err == nil {
			v.SetFloat(n)
		}
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return errors.New("is out of range")
	case err != nil:
		return fmt.Errorf("must be %s, not %q", want, firstWord(text))
	}
	return nil
}

// firstWord is as much of a value as a message may quote: YAML folds an
// over-indented next line, which may hold a secret, into the value.
func firstWord(text string) string {
	if word, _, cut := strings.Cut(strings.TrimSpace(text), " "); cut {
		return word + " ..."
	}
	return text
}
