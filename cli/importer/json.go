package importer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[{\]])`)

func (in *input) isJSON() bool { return jsonStart.MatchString(in.head()) }

// object is a JSON object whose values have yet to be decoded.
type object map[string]jsontext.Value

// text returns a member as jsonText does, or "" if there is none.
func (o object) text(name string) string { return jsonText(o[name]) }

// jsonText returns a string's text, "" for null, and any other value as JSON.
func jsonText(value jsontext.Value) (text string) {
	if value.Kind() != '"' && value.Kind() != 'n' {
		if value = value.Clone(); value.Compact() == nil {
			return string(value)
		}
	}
	// A value that the decoder has passed is well-formed.
	_ = json.Unmarshal(value, &text)
	return text
}

// decodeAs reads a value that is absent, or of the wrong kind, as the zero one, and
// reports whether it was of the right kind or absent.
func decodeAs[T any](value jsontext.Value) (decoded T, ok bool) {
	if len(value) == 0 || json.Unmarshal(value, &decoded) == nil {
		return decoded, true
	}
	var zero T
	return zero, false
}

// jsonStream reads a file of any size, and keeps no more of it than one record.
type jsonStream struct {
	*jsontext.Decoder
	text     io.Reader
	newlines int
}

func (in *input) json() *jsonStream {
	s := &jsonStream{text: in.text()}
	s.Decoder = jsontext.NewDecoder(s)
	return s
}

func (s *jsonStream) Read(into []byte) (int, error) {
	n, err := s.text.Read(into)
	s.newlines += bytes.Count(into[:n], []byte{'\n'})
	return n, err
}

// line is that of the token which was read last.
func (s *jsonStream) line() int { return 1 + s.newlines - bytes.Count(s.UnreadBuffer(), []byte{'\n'}) }

// explain drops the decoder's own message, which may quote a value.
func (s *jsonStream) explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("its JSON ends early, so the file was cut short")
	}
	if _, malformed := errors.AsType[*jsontext.SyntacticError](err); malformed {
		return fmt.Errorf("line %d: the JSON from here on is malformed, or has a key twice", s.line())
	}
	return err
}

// objects calls each at the start of every object that stands alone or in a list, to
// the end of the file or of the list that the stream is in. each must read that object.
func (s *jsonStream) objects(each func() error) error {
	for {
		switch s.PeekKind() {
		case '{':
			if err := each(); err != nil {
				return err
			}
			continue
		case ']':
			return nil
		case '[':
			if err := s.list(each); err != nil {
				return err
			}
			continue
		}
		if _, err := s.ReadToken(); errors.Is(err, io.EOF) && s.StackDepth() == 0 {
			return nil
		} else if err != nil {
			return err
		}
		return fmt.Errorf("line %d: a value stands where a user should", s.line())
	}
}

func (s *jsonStream) list(each func() error) error {
	_, err := s.ReadToken()
	if err == nil {
		err = s.objects(each)
	}
	if err == nil {
		_, err = s.ReadToken()
	}
	return err
}

// members calls each with the name of every member of the next object. each must read or skip its value.
func (s *jsonStream) members(each func(name string) error) error {
	_, err := s.ReadToken()
	for err == nil && s.PeekKind() != '}' {
		var name jsontext.Token
		if name, err = s.ReadToken(); err == nil {
			err = each(name.String())
		}
	}
	if err == nil {
		_, err = s.ReadToken()
	}
	return err
}

// records gives each the objects of a file, whether they stand one on a line, in lists,
// or in a list under the key wrapper of a surrounding object. That object goes to around,
// without its lists and objects.
func (in *input) records(wrapper string, around func(object) error, each func(record object, line int) error) error {
	s := in.json()
	var read func(outermost bool) error
	read = func(outermost bool) error {
		record, line, wraps := object{}, 0, false
		err := s.members(func(name string) error {
			line = cmp.Or(line, s.line())
			if outermost && name == wrapper && s.PeekKind() == '[' {
				wraps = true
				return s.list(func() error { return read(false) })
			}
			// A Keycloak realm has clients, roles and more of any size beside its users.
			if wraps = wraps || outermost && wrapper != "" && name == "realm"; wraps && (s.PeekKind() == '[' || s.PeekKind() == '{') {
				record[name] = nil
				return s.SkipValue()
			}
			value, err := s.ReadValue()
			record[name] = value.Clone()
			return err
		})
		switch {
		case err != nil:
			return err
		case wraps:
			return around(record)
		}
		return each(record, cmp.Or(line, s.line()))
	}
	return s.explain(s.objects(func() error { return read(true) }))
}

var errFound = errors.New("found")

// firstObjectHas reports whether a file is JSON, and its first object has one of the keys.
func (in *input) firstObjectHas(keys ...string) (found bool) {
	if !in.isJSON() {
		return false
	}
	s := in.json()
	// A fault of the file is reported when it is read.
	_ = s.objects(func() error {
		return cmp.Or(s.members(func(name string) error {
			if found = slices.Contains(keys, fold(name)); found {
				return errFound
			}
			return s.SkipValue()
		}), errFound)
	})
	return found
}

// takeObject gives a row the members of an object. fields has their fields by their
// paths, such as "name.first", and prefix is the object's own path.
func (r *reader) takeObject(row *Row, prefix string, members object, fields func(path string) string) {
	for _, name := range slices.Sorted(maps.Keys(members)) {
		path, value := prefix+name, members[name]
		field := r.mapped(path, fields(path))
		var inner object
		if value.Kind() == '{' {
			inner, _ = decodeAs[object](value)
		}
		switch {
		case field == "" && value.Kind() == '{':
			r.takeObject(row, path+".", inner, fields)
		case field == "attributes" && value.Kind() == '{':
			for _, attribute := range slices.Sorted(maps.Keys(inner)) {
				r.takeAttribute(row, path+"."+attribute, attribute, inner.text(attribute))
			}
		case jsonText(value) != "[]":
			r.take(row, path, field, jsonText(value))
		}
	}
}
