package scimmodel

import (
	"bytes"
	"errors"
	"strings"
	"unicode"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Object checks that a request's body is one JSON object, and returns it.
func Object(body []byte) (jsontext.Value, error) {
	value := jsontext.Value(bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	var checked jsontext.Value
	err := json.Unmarshal(value, &checked)
	// The decoder's own message may quote a part of a password.
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && len(value) > 0 {
		return nil, Errorf(InvalidSyntax, "the body is not JSON in UTF-8, or repeats a name, at byte %d", syntax.ByteOffset)
	}
	if err != nil || value.Kind() != '{' {
		return nil, Errorf(InvalidSyntax, "the body must be a JSON object")
	}
	return value, nil
}

// eachMember takes a valid object. What visit is given is good only until it returns.
func eachMember(object jsontext.Value, visit func(name string, value jsontext.Value) error) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(object))
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() != '}' {
		var token jsontext.Token
		if token, err = decoder.ReadToken(); err != nil {
			break
		}
		name := token.String()
		var value jsontext.Value
		if value, err = decoder.ReadValue(); err == nil {
			err = visit(name, value)
		}
	}
	return err
}

// eachElement takes any other valid value for an array of one.
func eachElement(array jsontext.Value, visit func(jsontext.Value) error) error {
	if array.Kind() != '[' {
		return visit(array)
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(array))
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() != ']' {
		var value jsontext.Value
		if value, err = decoder.ReadValue(); err == nil {
			err = visit(value)
		}
	}
	return err
}

func isAbsent(value jsontext.Value) bool { return len(value) == 0 || value.Kind() == 'n' }

// simpleValue takes a boolean also as a string in any letter case, and a number for its digits.
func simpleValue(a *Attribute, value jsontext.Value) (text string, err error) {
	switch kind := value.Kind(); {
	case isAbsent(value):
		return "", nil
	case kind == '"':
		err = json.Unmarshal(value, &text)
	case kind == '0', a.Type == Boolean:
		text = string(value)
	default:
		return "", Errorf(InvalidValue, "%s must be a string", a.Key)
	}
	if strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\t\r\n", r) }) {
		return "", Errorf(InvalidValue, "%s must not hold control characters", a.Key)
	}
	if a.Type == Boolean {
		if text = strings.ToLower(text); text != "true" && text != "false" {
			return "", Errorf(InvalidValue, "%s must be true or false", a.Key)
		}
	}
	return text, err
}
