package structs

import "testing"

type source struct {
	Name, Extra, hidden string
	Count               int
}

func TestCopierTakesOnlyExportedFieldsOfTheSameNameAndType(t *testing.T) {
	type target struct {
		Count             int64
		Own, Name, hidden string
	}
	got := target{Count: 1, Own: "kept", hidden: "kept"}
	Copier[target, source]()(&got, &source{Name: "ida", Extra: "x", hidden: "x", Count: 2})
	if want := (target{Count: 1, Own: "kept", Name: "ida", hidden: "kept"}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFieldPointsIntoTheStruct(t *testing.T) {
	var s source
	if Field[source, int]("Count")(&s) != &s.Count {
		t.Error("it points elsewhere")
	}
}

func TestFieldRefusesAWrongNameOrType(t *testing.T) {
	for _, name := range []string{"Missing", "Count"} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			Field[source, string](name)
		})
	}
}

func TestSnakeCase(t *testing.T) {
	for name, want := range map[string]string{
		"UID": "uid", "PasswordChangedAt": "password_changed_at", "SSHKeyID": "ssh_key_id", "GroupIDs": "group_ids",
	} {
		if got := SnakeCase(name); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
