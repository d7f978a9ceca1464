package harness

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"accountserver"
	"accountserver/api"
)

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal takes an empty slice or map for a nil one.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// Contains wants every part in text.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%.3000s", part, text)
		}
	}
}

// Lacks wants no part in text.
func Lacks(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if i := strings.Index(text, part); i >= 0 {
			t.Fatalf("%q stands in: ...%.600s", part, text[max(0, i-300):])
		}
	}
}

// Must makes a call that has to succeed.
func Must[Request, Reply any](t testing.TB, c *Caller, call api.Call[Request, Reply], request Request) Reply {
	t.Helper()
	reply, err := Try(c, call, request)
	if err != nil {
		t.Fatalf("%s: %v", call.Path, err)
	}
	return reply
}

// Refused makes a call that has to fail with this code, naming at least these fields.
func Refused[Request, Reply any](t testing.TB, c *Caller, call api.Call[Request, Reply], request Request, code accountserver.Code, fields ...string) accountserver.Error {
	t.Helper()
	_, err := Try(c, call, request)
	return IsError(t, err, code, fields...)
}

// IsError wants a refusal with this code, naming at least these fields.
func IsError(t testing.TB, err error, code accountserver.Code, fields ...string) accountserver.Error {
	t.Helper()
	refusal, ok := errors.AsType[*accountserver.Error](err)
	if !ok || refusal.Code != code {
		t.Fatalf("got %v, want %s", err, code)
	}
	for _, field := range fields {
		if len(refusal.Fields[field]) == 0 {
			t.Fatalf("%v does not name the field %s", err, field)
		}
	}
	return *refusal
}

// Eventually waits until check returns nil. Its limit is generous: it shows
// that something happens, never how fast.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(25 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("it never happened: %v", err)
		}
	}
}

// CreateUser makes a user whose password is Password.
func CreateUser(t testing.TB, c *Caller, user api.NewUser) accountserver.User {
	t.Helper()
	return Must(t, c, api.UserCreate, api.UserCreateRequest{User: user, Password: Password}).User
}

// GetUser reads a user that has to exist.
func GetUser(t testing.TB, c *Caller, name string) accountserver.User {
	t.Helper()
	return Must(t, c, api.UserGet, api.UserRequest{Username: name}).User
}
