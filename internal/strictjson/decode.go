// Package strictjson reads a request into structs, and finds every fault in it
// rather than the first. The tags that it obeys are described in package api.
package strictjson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

const (
	// maxDepth is the deepest nesting of objects and arrays.
	maxDepth = 32
	// maxObjects is the most objects in all of a body's arrays. A few bytes of JSON
	// can ask for a large struct, so the limit on the body does not bound these.
	maxObjects = 100_000
	// maxValues bounds all else that takes more memory than its text: the items of
	// every array, the members of every dictionary, and whatever is passed over.
	maxValues = 1_000_000
	maxFaults = 100
)

// Faults holds what is wrong with each field, by its path.
type Faults map[string][]string

// Options loosens Decode.
type Options struct {
	// Loose ignores unknown fields, and needs none.
	Loose bool
}

type decoder struct {
	report
	json            jsontext.Decoder
	input           bytes.Buffer
	data            []byte
	objects, values int
	loose           bool
}

// report collects faults, each under the path that was being read.
type report struct {
	path   []step
	faults Faults
}

// step is a member's name, or with an empty name an array's index.
type step struct {
	name  string
	index int
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// Decode reads one JSON object into the structs that targets point to, each
// taking the members that it has a field for. What is faulty is left zero. It
// returns an error only for text that is not one JSON object.
func Decode(data []byte, options Options, targets ...any) (Faults, error) {
	d := decoders.Get().(*decoder)
	d.input, d.loose, d.path, d.faults = *bytes.NewBuffer(data), options.Loose, d.path[:0], nil
	d.data, d.objects, d.values = data, 0, 0
	d.json.Reset(&d.input)
	defer func() {
		d.input, d.data = bytes.Buffer{}, nil
		d.json.Reset(&d.input)
		decoders.Put(d)
	}()
	if kind := d.json.PeekKind(); kind != '{' {
		if bytes.HasPrefix(data, []byte("\ufeff")) || bytes.HasPrefix(data, []byte("\xff\xfe")) {
			return nil, errors.New("the body must be UTF-8 with no byte-order mark")
		}
		return nil, errors.New("the body must be a JSON object")
	}
	structs := make([]reflect.Value, len(targets))
	for i, target := range targets {
		structs[i] = reflect.ValueOf(target).Elem()
	}
	if err := d.object(structs...); err != nil {
		return d.syntaxFault(err)
	}
	if _, err := d.json.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("the body has text after its JSON object")
	}
	return d.faults, nil
}

var (
	errTooDeep        = fmt.Errorf("is nested more than %d deep", maxDepth)
	errTooManyObjects = fmt.Errorf("has more than %d objects", maxObjects)
	errTooManyValues  = fmt.Errorf("has more than %d values", maxValues)
)

// syntaxFault words an error itself, since the library's could quote a secret.
func (d *decoder) syntaxFault(err error) (Faults, error) {
	cause := fmt.Sprintf("is not valid JSON at byte %d", d.json.InputOffset())
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		cause = fmt.Sprintf("is not valid JSON at byte %d", syntax.ByteOffset)
		switch {
		case errors.Is(err, jsontext.ErrDuplicateName):
			d.path = append(d.path, step{name: syntax.JSONPointer.LastToken(), index: -1})
			cause = "has a repeated key"
		case errors.Is(err, io.ErrUnexpectedEOF):
			cause = "ends before its JSON does"
		case strings.Contains(err.Error(), "invalid UTF-8"), strings.Contains(err.Error(), "surrogate"):
			cause = "is not valid UTF-8"
		}
	} else if errors.Is(err, errTooDeep) || errors.Is(err, errTooManyObjects) || errors.Is(err, errTooManyValues) {
		cause = err.Error()
	}
	if len(d.path) > 0 {
		d.fault(cause)
	}
	return d.faults, errors.New("the body " + cause)
}

func (r *report) fault(message string) {
	if len(r.faults) >= maxFaults {
		return
	}
	var path strings.Builder
	for _, s := range r.path {
		if s.name == "" && s.index >= 0 {
			fmt.Fprintf(&path, "[%d]", s.index)
			continue
		}
		if path.Len() > 0 {
			path.WriteByte('.')
		}
		path.WriteString(Printable(s.name))
	}
	if r.faults == nil {
		r.faults = Faults{}
	}
	r.faults[path.String()] = append(r.faults[path.String()], message)
}

// Printable shortens and escapes a caller's text for use in a field's path.
func Printable(name string) string {
	quoted := strconv.QuoteToGraphic(fmt.Sprintf("%.64s", name))
	return quoted[1 : len(quoted)-1]
}

// open reads the start of an object or an array.
func (d *decoder) open() error {
	if _, err := d.json.ReadToken(); err != nil {
		return err
	}
	if d.json.StackDepth() > maxDepth {
		return errTooDeep
	}
	return nil
}

func (d *decoder) countValue() error {
	if d.values++; d.values > maxValues {
		return errTooManyValues
	}
	return nil
}

// skip passes over one value. What is nested in it counts against the limit, since
// the library remembers the names in each object to find repeated ones.
func (d *decoder) skip() error {
	for depth := d.json.StackDepth(); ; {
		if err := d.open(); err != nil || d.json.StackDepth() == depth {
			return err
		}
		if err := d.countValue(); err != nil {
			return err
		}
	}
}

// members calls read for each member of an object, with the path leading to it.
func (d *decoder) members(read func(name string) error) error {
	if err := d.open(); err != nil {
		return err
	}
	for {
		token, err := d.json.ReadToken()
		if err != nil || token.Kind() == '}' {
			return err
		}
		name := token.String()
		d.path = append(d.path, step{name: name, index: -1})
		if err := read(name); err != nil {
			return err
		}
		d.path = d.path[:len(d.path)-1]
	}
}

func (d *decoder) object(structs ...reflect.Value) error {
	var given []*field
	err := d.members(func(name string) error {
		for _, target := range structs {
			if f := planOf(target.Type()).byName[name]; f != nil {
				if d.json.PeekKind() != 'n' {
					given = append(given, f)
				}
				return d.member(target.FieldByIndex(f.index), f)
			}
		}
		if !d.loose {
			d.fault("is not a field of this call")
		}
		if err := d.countValue(); err != nil {
			return err
		}
		return d.skip()
	})
	if err != nil || d.loose {
		return err
	}
	for _, target := range structs {
		for _, f := range planOf(target.Type()).required {
			if !slices.Contains(given, f) {
				d.path = append(d.path, step{name: f.name})
				d.fault("is required")
				d.path = d.path[:len(d.path)-1]
			}
		}
	}
	return nil
}

// member takes null for a field that was left out, unless the field is nullable.
func (d *decoder) member(target reflect.Value, f *field) error {
	if d.json.PeekKind() != 'n' {
		return d.value(target, f)
	}
	if f.nullable {
		target.Set(reflect.New(target.Type().Elem()))
	}
	return d.skip()
}
