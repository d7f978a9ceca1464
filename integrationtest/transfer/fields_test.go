package transfer_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// A user goes through three stages, and each field changes from one to the next.
const stages = 3

// samples has the JSON of a field at each stage, where sampleOf cannot make up
// values that the server accepts.
var samples = map[string][stages]string{
	"Name":      {`"mira"`},
	"Status":    {`"unverified"`},
	"Resources": {`[{"type":"web","name":"site"}]`},
	"Tenant":    {`"north"`, `"south"`, `"east"`},
	"Email":     {`"a@example.net"`, `"b@example.net"`, `"c@example.net"`},
	"Lang":      {`"fi"`, `"de-CH"`, `"sv"`},
	"Shard":     {`"two"`, `"three"`, `"one"`},
	"Home":      {`"/home/a"`, `"/srv/b"`, `"/srv/c c"`},
	"Shell":     {`"/bin/zsh"`, `"/bin/sh"`, `"/usr/bin/fish"`},
}

const samplesConfig = "shards: {available: {user: [one]}, allowed: {user: [one, two, three]}}"

// sampleOf gives each field values of its own, so that a swap of two shows.
// Flags are set in the first stage and the last.
func sampleOf(t *testing.T, field reflect.StructField, stage int) string {
	if given, ok := samples[field.Name]; ok {
		return given[stage]
	}
	declared, _ := created.FieldByName(field.Name)
	number, word := 100*declared.Index[0]+stage, fmt.Sprint(strings.ToLower(field.Name), stage)
	switch kind := declared.Type.Kind(); {
	case declared.Type == reflect.TypeFor[time.Time]():
		return `"` + time.Date(2100, 1, number, 0, 0, 0, 0, time.UTC).Format(time.RFC3339) + `"`
	case kind == reflect.String:
		return `"` + word + `"`
	case kind == reflect.Int64:
		return fmt.Sprint(20000 + number)
	case kind == reflect.Bool:
		return fmt.Sprint(stage != 1)
	case kind == reflect.Slice:
		return `["` + word + `"]`
	case kind == reflect.Map:
		return `{"key":"` + word + `"}`
	}
	t.Fatalf("add %s to samples", field.Name)
	return ""
}

// sampleUser returns a T with the sample of each field that both it and api.NewUser have.
func sampleUser[T any](t *testing.T, stage int) (user T) {
	for field, value := range reflect.ValueOf(&user).Elem().Fields() {
		if _, ok := created.FieldByName(field.Name); ok {
			h.Check(t, json.Unmarshal([]byte(sampleOf(t, field, stage)), value.Addr().Interface()))
		}
	}
	return user
}

// wantSamples compares got with each field of request that is not in skipped.
func wantSamples[T any](t *testing.T, got accountserver.User, request T, skipped ...string) {
	t.Helper()
	for field, want := range reflect.ValueOf(request).Fields() {
		if slices.Contains(skipped, field.Name) {
			continue
		}
		value := reflect.ValueOf(got).FieldByName(field.Name)
		if !value.IsValid() {
			t.Fatalf("%s lacks %s", shown, field.Name)
		}
		h.Equal(t, fmt.Sprintf("%s after %T", field.Name, request), jsonOf(t, value), jsonOf(t, want))
	}
}

func wantSameUser(t *testing.T, when string, got, want accountserver.User, skipped ...string) {
	t.Helper()
	for field, value := range reflect.ValueOf(want).Fields() {
		if !slices.Contains(skipped, field.Name) {
			h.Equal(t, field.Name+" "+when, jsonOf(t, reflect.ValueOf(got).FieldByIndex(field.Index)), jsonOf(t, value))
		}
	}
}

func jsonOf(t *testing.T, value reflect.Value) string {
	text, err := json.Marshal(value.Interface(), json.Deterministic(true))
	h.Check(t, err)
	return string(text)
}

// reread restarts the server, so that the user comes from the store and not the cache.
func reread(t *testing.T, s *h.Server) accountserver.User {
	s.Restart()
	return h.GetUser(t, s.Admin(), "mira")
}

// The fields that no reply shows are held by the round trip in backend/conformance,
// and the credentials by TestExportImportExportIsEqual.
func TestEveryFieldSurvives(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		options := h.Options{Store: store, Config: samplesConfig}
		from, byJSON, byCSV := h.Start(t, options), h.Start(t, options), h.Start(t, options)
		for stage := range stages {
			if tenant := sampleUser[api.UserUpdateRequest](t, stage).Tenant; tenant != nil {
				h.CreateTenant(t, from.Admin(), *tenant)
			}
			user := bringToStage(t, from, stage)

			// The first import creates the user, and the others update it.
			skipped := []string{"Version"}
			if stage > 0 {
				skipped = append(skipped, "UpdatedAt")
			}
			lines, _ := run(t, from, 0, "export", "--hashes")
			load(t, byJSON, 0, lines, "--update")
			wantSameUser(t, fmt.Sprint("after JSON import ", stage), reread(t, byJSON), user, skipped...)

			sheet, _ := run(t, from, 0, "export", "--hashes", "--format", "csv")
			load(t, byCSV, 0, sheet, "--update")
			// A sheet cannot clear a field, and the middle stage clears the flags.
			if stage != 1 {
				wantSameUser(t, fmt.Sprint("after CSV import ", stage), reread(t, byCSV), user, append(skipped, "Resources")...)
			}
		}
	})
}

// bringToStage creates or updates the user, and returns it as the store has it.
func bringToStage(t *testing.T, s *h.Server, stage int) accountserver.User {
	if stage > 0 {
		request := sampleUser[api.UserUpdateRequest](t, stage)
		request.Username = "mira"
		h.Must(t, s.Admin(), api.UserUpdate, request)
		user := reread(t, s)
		wantSamples(t, user, request, "Username")
		return user
	}
	request := sampleUser[api.NewUser](t, stage)
	h.CreateUser(t, s.Admin(), request)
	user := reread(t, s)
	wantSamples(t, user, request, "Resources")
	// An empty field would be equal after an import that lost it.
	for field, value := range reflect.ValueOf(user).Fields() {
		if value.IsZero() && slices.Contains(formsOf(field.Name), exported) {
			t.Errorf("%s is empty: show it in actions.ViewUser, or give the user one here", field.Name)
		}
	}
	return user
}

func TestSheetKeepsItsFirstColumns(t *testing.T) {
	t.Parallel()
	sheet, _ := run(t, h.Start(t, h.Options{}), 0, "export", "--hashes", "--format", "csv")
	h.Contains(t, strings.ReplaceAll(sheet, `"`, ""), "\ufeffusername,id,uid,status,tenant,email,email_verified,display_name,first_name,last_name,"+
		"lang,shard,roles,attributes,totp_required,created_at,updated_at,expires_at,password_changed_at,password_hash")
}
