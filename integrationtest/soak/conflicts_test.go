package soak_test

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// saysTaken matches the message of a conflict over a value that must be unique.
var saysTaken = regexp.MustCompile(`taken|exists|this name already`)

// TestEveryConflictNamesItsField finds the calls by itself. It makes each write twice, which
// is a conflict for whatever creates a thing with a unique value. That conflict must name a
// field, and another value in that field must end it.
func TestEveryConflictNamesItsField(t *testing.T) {
	t.Parallel()
	s, known := furnish(t, harness.SQLite)
	admin, cured := s.Admin(), 0
	conflictOf := func(call api.Descriptor, body map[string]string) *accountserver.Error {
		if refusal, _ := errors.AsType[*accountserver.Error](admin.Post(call.Path, object(body)).Err); refusal != nil && refusal.Code == accountserver.CodeConflict {
			return refusal
		}
		return nil
	}
	for _, call := range api.Calls() {
		// What ends or renames the fixture would keep the later calls from getting anywhere.
		if !call.Write || call.Deletes || call.SpendsCredential || call.Effect == api.EffectShutOut || call.Path == api.UserRename.Path {
			continue
		}
		body := known.within(call).body(call)
		admin.Post(call.Path, object(body))
		refusal := conflictOf(call, body)
		if refusal == nil || !saysTaken.MatchString(refusal.Message) {
			continue
		}
		fields := slices.Collect(maps.Keys(refusal.Fields))
		if len(fields) == 0 {
			t.Errorf("%s: %v names no field", call.Path, refusal)
			continue
		}
		other := "other" + strconv.Itoa(cured)
		for _, field := range fields {
			// A nested field is changed within the member that holds it.
			member := strings.FieldsFunc(field, func(r rune) bool { return r == '.' || r == '[' })[0]
			if body[member] == "" {
				t.Errorf("%s: %v names a field that the request lacks", call.Path, refusal)
			}
			body[member] = strings.NewReplacer(fixture, other, "fresh", other, "abab", "cdcd").Replace(body[member])
		}
		if again := conflictOf(call, body); again != nil {
			t.Errorf("%s: %v, and with another value there: %v. See actions.ConflictAt", call.Path, refusal, again)
		}
		cured++
	}
	if cured < 12 {
		t.Errorf("only %d calls met a conflict", cured)
	}
}
