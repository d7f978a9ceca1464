package strictjson

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// FindString returns the string that a member of the outermost object holds, or
// "". It keeps nothing of the other members, so its memory does not grow with
// them, and it leaves every fault for Decode to find.
func FindString(data []byte, name string) string {
	if !bytes.Contains(data, []byte(`"`+name+`"`)) {
		return ""
	}
	d := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true))
	if start, err := d.ReadToken(); err != nil || start.Kind() != '{' {
		return ""
	}
	for d.PeekKind() == '"' {
		member, err := d.ReadToken()
		if err != nil {
			return ""
		}
		if member.String() == name && d.PeekKind() == '"' {
			value, err := d.ReadToken()
			if err != nil {
				return ""
			}
			return value.String()
		}
		if d.SkipValue() != nil {
			return ""
		}
	}
	return ""
}
