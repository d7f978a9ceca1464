package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"gopkg.in/yaml.v3"
)

// autheliaFile is the users_database.yml of Authelia's file back end.
var autheliaFile = format{
	name: "authelia", open: openAuthelia,
	fits: func(_ *reader, s *source) bool { return autheliaStart.MatchString(s.head()) },
}

var (
	autheliaStart = regexp.MustCompile(`(?m)(^|\r)["']?users["']?:[ \t]*(#.*)?[\r\n]`)
	yamlLine      = regexp.MustCompile(`line \d+`)
)

var autheliaFields = map[string]string{
	"password": "password_hash", "displayname": "display_name", "email": "email", "groups": "groups",
	"given_name": "first_name", "family_name": "last_name", "locale": "lang", "disabled": "disabled",
}

func openAuthelia(r *reader, s *source) (scan, error) {
	var file struct{ Users yaml.Node }
	decoder := yaml.NewDecoder(s.lines())
	// The parser's own message may quote a value.
	if err := decoder.Decode(&file); err != nil {
		return nil, fmt.Errorf("it is not well-formed YAML: see %s", cmp.Or(yamlLine.FindString(err.Error()), "its start"))
	}
	if more := (struct{ Users yaml.Node }{}); decoder.Decode(&more) == nil && !more.Users.IsZero() {
		return nil, errors.New("it holds several YAML documents: import one at a time")
	}
	if file.Users.Kind != yaml.MappingNode {
		return nil, errors.New("its format is not known: it is YAML, but has no map of users as Authelia keeps it")
	}
	pairs := file.Users.Content
	return func(each func(Row) error) error {
		for i := 0; i+1 < len(pairs); i += 2 {
			row := Row{Line: pairs[i].Line, Progress: float64(i+2) / float64(len(pairs))}
			var details map[string]yaml.Node
			err := pairs[i+1].Decode(&details)
			if err != nil || details["password"].Kind == 0 && details["displayname"].Kind == 0 {
				return fmt.Errorf("its format is not known: line %d is not a user as Authelia keeps them, with a password or a displayname, and each key once", row.Line)
			}
			row.User.Name = pairs[i].Value
			for _, name := range slices.Sorted(maps.Keys(details)) {
				r.takeYAML(&row, name, new(details[name]), 0)
			}
			r.nameGroups(&row)
			if err := each(row); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

// takeYAML gives a row each text below a node. The bound on depth ends a loop of aliases.
func (r *reader) takeYAML(row *Row, name string, node *yaml.Node, depth int) {
	switch {
	case depth > 3, node.Tag == "!!null":
	case node.Kind == yaml.AliasNode:
		r.takeYAML(row, name, node.Alias, depth+1)
	case node.Kind == yaml.MappingNode:
		for i := 0; i+1 < len(node.Content); i += 2 {
			r.takeYAML(row, name+"."+node.Content[i].Value, node.Content[i+1], depth+1)
		}
	case node.Kind == yaml.SequenceNode:
		for _, item := range node.Content {
			r.takeYAML(row, name, item, depth+1)
		}
	case r.mapped(name, autheliaFields[name]) == "groups":
		row.User.Groups = append(row.User.Groups, node.Value)
	default:
		r.take(row, name, autheliaFields[name], node.Value)
	}
}
