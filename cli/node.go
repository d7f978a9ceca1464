package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

// node is a JSON value that keeps the order of its members. Replies are printed
// from it, so that a field which this version does not know is shown too.
type node struct {
	// name is its name in the object that holds it.
	name    string
	kind    jsontext.Kind
	text    string
	members []*node
}

func (n *node) isObject() bool { return n.kind == '{' }
func (n *node) isList() bool   { return n.kind == '[' }

// isTable reports whether n is a list of objects.
func (n *node) isTable() bool { return n.isList() && len(n.members) > 0 && n.members[0].isObject() }

func (n *node) isEmpty() bool { return n == nil || n.text == "" && len(n.members) == 0 }

// member returns nil if there is none of this name, or no n.
func (n *node) member(name string) *node {
	if n == nil {
		return nil
	}
	for _, m := range n.members {
		if m.name == name {
			return m
		}
	}
	return nil
}

// parseNode says where data is faulty, but never quotes it: it may hold a secret.
func parseNode(data []byte) (*node, error) {
	decoder := jsontext.NewDecoder(bytes.NewReader(data))
	n, err := readNode(decoder)
	if err == nil {
		if _, err := decoder.ReadToken(); errors.Is(err, io.EOF) {
			return n, nil
		}
	}
	return nil, fmt.Errorf("the JSON is faulty after byte %d", decoder.InputOffset())
}

func readNode(decoder *jsontext.Decoder) (*node, error) {
	token, err := decoder.ReadToken()
	if err != nil {
		return nil, err
	}
	n := &node{kind: token.Kind()}
	if !n.isObject() && !n.isList() {
		if n.kind != 'n' {
			n.text = token.String()
		}
		return n, nil
	}
	for decoder.PeekKind() != '}' && decoder.PeekKind() != ']' {
		var name string
		if n.isObject() {
			if token, err = decoder.ReadToken(); err != nil {
				return nil, err
			}
			name = token.String()
		}
		member, err := readNode(decoder)
		if err != nil {
			return nil, err
		}
		member.name, n.members = name, append(n.members, member)
	}
	_, err = decoder.ReadToken()
	return n, err
}

// appendJSON writes n on one line. Its text was read as JSON, so it can be quoted.
func (n *node) appendJSON(to []byte) []byte {
	switch n.kind {
	case 'n':
		return append(to, "null"...)
	case '"':
		to, _ = jsontext.AppendQuote(to, n.text)
		return to
	case '{', '[':
		to = append(to, byte(n.kind))
		for i, m := range n.members {
			if i > 0 {
				to = append(to, ',')
			}
			if n.isObject() {
				to, _ = jsontext.AppendQuote(to, m.name)
				to = append(to, ':')
			}
			to = m.appendJSON(to)
		}
		if n.isObject() {
			return append(to, '}')
		}
		return append(to, ']')
	}
	return append(to, n.text...)
}
