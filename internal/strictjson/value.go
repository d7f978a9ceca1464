package strictjson

import (
	"bytes"
	"encoding/base64"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json"
)

// enumerated is a string type with a fixed set of values.
type enumerated interface{ Values() []string }

var (
	timeType        = reflect.TypeFor[time.Time]()
	bytesType       = reflect.TypeFor[[]byte]()
	enumeratedType  = reflect.TypeFor[enumerated]()
	unmarshalerType = reflect.TypeFor[json.Unmarshaler]()
)

// value reads the next value. Its error is a fault of syntax, which ends all reading.
func (d *decoder) value(target reflect.Value, f *field) error {
	kind := d.json.PeekKind()
	switch t := target.Type(); {
	case t.Kind() == reflect.Pointer:
		if kind == 'n' {
			return d.skip()
		}
		target.Set(reflect.New(t.Elem()))
		return d.value(target.Elem(), f)
	case t.Kind() == reflect.String, t == timeType, t == bytesType:
		if kind != '"' {
			return d.mismatch("must be a string")
		}
		token, err := d.json.ReadToken()
		if err == nil {
			d.text(target, token.String(), f)
		}
		return err
	case reflect.PointerTo(t).Implements(unmarshalerType):
		return d.raw(target)
	case t.Kind() == reflect.Bool:
		if kind != 't' && kind != 'f' {
			return d.mismatch("must be true or false")
		}
		target.SetBool(kind == 't')
		return d.skip()
	case target.CanInt(), target.CanUint():
		if kind != '0' {
			return d.mismatch("must be a whole number")
		}
		return d.number(target)
	case target.CanFloat():
		if kind != '0' {
			return d.mismatch("must be a number")
		}
		return d.float(target)
	case t.Kind() == reflect.Slice:
		if kind != '[' {
			return d.mismatch("must be an array")
		}
		return d.array(target, f)
	case kind != '{':
		return d.mismatch("must be an object")
	case t.Kind() == reflect.Map:
		return d.dictionary(target, f)
	default:
		return d.object(target)
	}
}

func (d *decoder) mismatch(message string) error {
	if err := d.skip(); err != nil {
		return err
	}
	d.fault(message)
	return nil
}

func (d *decoder) text(target reflect.Value, text string, f *field) {
	switch target.Type() {
	case timeType:
		parsed, err := time.Parse(time.RFC3339, text)
		if err != nil {
			d.fault("must be a time such as 2030-01-31T12:00:00Z")
		}
		target.Set(reflect.ValueOf(parsed))
	case bytesType:
		decoded, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			d.fault("must be base64")
		}
		target.SetBytes(decoded)
	default:
		if fault := f.textFault(target, text); fault != "" {
			d.fault(fault)
		} else {
			target.SetString(text)
		}
	}
}

// textFault says why a string cannot hold this text, or is "".
func (f *field) textFault(target reflect.Value, text string) string {
	if strings.ContainsFunc(text, f.refuses) {
		return "must not hold control characters"
	}
	if target.Type().Implements(enumeratedType) {
		if values := target.Interface().(enumerated).Values(); !slices.Contains(values, text) {
			return "must be one of " + strings.Join(values, ", ")
		}
	}
	return ""
}

// refuses lets a secret hold a tab, as a password from another system may.
func (f *field) refuses(r rune) bool {
	if r == '\t' && (f.secret || f.multiline) || (r == '\n' || r == '\r') && f.multiline {
		return false
	}
	return unicode.IsControl(r)
}

func (d *decoder) number(target reflect.Value) error {
	digits, err := d.json.ReadValue()
	if err != nil {
		return err
	}
	switch n, bad := strconv.ParseInt(string(digits), 10, 64); {
	case bad == nil && target.CanInt() && !target.OverflowInt(n):
		target.SetInt(n)
	case bad == nil && target.CanUint() && n >= 0 && !target.OverflowUint(uint64(n)):
		target.SetUint(uint64(n))
	default:
		d.fault("must be a whole number within range")
	}
	return nil
}

func (d *decoder) float(target reflect.Value) error {
	digits, err := d.json.ReadValue()
	if err != nil {
		return err
	}
	if n, bad := strconv.ParseFloat(string(digits), target.Type().Bits()); bad == nil {
		target.SetFloat(n)
	} else {
		d.fault("must be a number within range")
	}
	return nil
}

// raw hands a value to a type that reads JSON by itself.
func (d *decoder) raw(target reflect.Value) error {
	start := d.json.InputOffset()
	if err := d.skip(); err != nil {
		return err
	}
	text := bytes.TrimLeft(d.data[start:d.json.InputOffset()], ":, \t\r\n")
	if target.Addr().Interface().(json.Unmarshaler).UnmarshalJSON(text) != nil {
		d.fault("does not have the form that this field takes")
	}
	return nil
}

func (d *decoder) array(target reflect.Value, f *field) error {
	if err := d.open(); err != nil {
		return err
	}
	target.Set(reflect.MakeSlice(target.Type(), 0, 0))
	for i := 0; d.json.PeekKind() != ']'; i++ {
		if kind := target.Type().Elem().Kind(); kind == reflect.Struct || kind == reflect.Pointer {
			if d.objects++; d.objects > maxObjects {
				return errTooManyObjects
			}
		} else if err := d.countValue(); err != nil {
			return err
		}
		target.Grow(1)
		target.SetLen(i + 1)
		d.path = append(d.path, step{index: i})
		if err := d.value(target.Index(i), f); err != nil {
			return err
		}
		d.path = d.path[:len(d.path)-1]
	}
	_, err := d.json.ReadToken()
	return err
}

func (d *decoder) dictionary(target reflect.Value, f *field) error {
	t := target.Type()
	target.Set(reflect.MakeMap(t))
	return d.members(func(name string) error {
		if err := d.countValue(); err != nil {
			return err
		}
		if strings.ContainsFunc(name, unicode.IsControl) {
			return d.mismatch("must not hold control characters")
		}
		element := reflect.New(t.Elem()).Elem()
		err := d.value(element, f)
		target.SetMapIndex(reflect.ValueOf(name).Convert(t.Key()), element)
		return err
	})
}
