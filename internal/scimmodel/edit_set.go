package scimmodel

// SetChange is what a patch does to a list that is too long to be read for Apply.
type SetChange struct {
	// Wanted says, for each value that is named, whether it is to be in the list.
	Wanted map[string]bool
	// Whole says that no other value is.
	Whole bool
}

// SplitSet takes the edits of the multi-valued attribute with this Key out of a patch.
func (p Patch) SplitSet(key string) (rest Patch, change SetChange, err error) {
	change.Wanted = map[string]bool{}
	for _, s := range p {
		if s.Attribute != key {
			rest = append(rest, s)
			continue
		}
		values, err := s.valuesNamed()
		if err != nil {
			return nil, change, err
		}
		if s.Op == Replace {
			change = SetChange{Wanted: map[string]bool{}, Whole: true}
		}
		for _, value := range values {
			change.Wanted[value] = s.Op != Remove
		}
	}
	return rest, change, nil
}

func (s step) valuesNamed() (values []string, err error) {
	only := s.Sub == "" && (s.where == nil || s.Op == Remove)
	if only && s.where != nil {
		values, only = s.where.alternatives()
	}
	if !only {
		return nil, Errorf(InvalidPath, `%[1]s can only be added, replaced as a whole, or removed by value, as in %[1]s[value eq "ID"]`, s.Attribute)
	}
	for _, item := range s.Items {
		if item["value"] == "" {
			return nil, Errorf(InvalidValue, "each of %s needs a value", s.Attribute)
		}
		values = append(values, item["value"])
	}
	return values, nil
}
