package soak_test

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// stopShort are the calls that may refuse even a plausible request, for want of a
// real token, provider or the like. Hostile values reach only their first checks.
var stopShort = strings.Fields(`
	auth/begin_saml_login auth/get_saml_metadata auth/ldap_login auth/oidc_login auth/saml_login identity/link identity/link_own identity/unlink
	auth/accept_invitation user/invite bulk/cancel bulk/get bulk/start
	auth/logout auth/magic_login auth/passkey_login auth/recover auth/reset_password auth/verify_email session/get session/revoke
	cert/continue cert/get cert/get_key cert/renew cert/revoke pki/ca/import pki/certificate/import ssh/certificate/revoke ssh/server/report_host_keys
	consent/get_signature database/reconcile expiry/confirm job/cancel job/retry migration/backfill migration/diff migration/repair migration/status
	user/begin_passkey_check user/confirm_otp user/create_recovery_codes user/delete_passkey user/register_passkey user/release_name
	user/request_email_verification user/revoke_app_specific_password cluster/step_down
	oidc/accept_login oidc/get_login oidc/get_logout oidc/reject_login oidc/key/list oidc/key/rotate
`)

// spender stands for a user of its own for each field of a call that spends a
// credential, so that one field's guesses and changes do not refuse the next.
const spender = "SPENDER"

func TestHostileValuesInEveryFieldOfEveryCall(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s, known := furnish(t, store)
		admin, random := s.Admin(), newRandom()
		secrets := []string{harness.Password, s.AdminKey(), "$argon2id$v=", secretMarker}
		sample := func(values []string, n int) []string {
			values = slices.Clone(values)
			random.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
			return values[:min(n, len(values))]
		}
		for _, call := range api.Calls() {
			// The short form leaves to the SQL stores what LDAP does not hold.
			if store.Name == "ldap" && rounds <= shortRounds && call.Target == "" {
				continue
			}
			caller := admin
			if slices.Contains(bySubject, call.Path) {
				caller = s.User(fixture)
			}
			plausible, fields := known.fieldsOfCall(call)
			sender := func() func(body string) harness.Response {
				name := fmt.Sprint("spender", random.Uint64())
				if strings.Contains(plausible, spender) {
					harness.CreateUser(t, admin, api.NewUser{Name: name})
				}
				return func(body string) harness.Response {
					return caller.Post(call.Path, strings.ReplaceAll(body, spender, name))
				}
			}
			if response := sender()(plausible); response.Status != http.StatusOK && !slices.Contains(stopShort, call.Path) {
				t.Errorf("%s refuses the plausible %s, so hostile values would not get far: %v", call.Path, plausible, response.Err)
			}
			for _, f := range fields {
				send := sender()
				for _, value := range append(sample(f.suited, max(2, rounds/2)), sample(wrongTypes, max(1, rounds/3))...) {
					if f.secret {
						value = strings.ReplaceAll(value, marker, secretMarker)
					}
					response := send(f.around(value))
					reply := string(response.Body)
					holds := func(secret string) bool { return strings.Contains(reply, secret) }
					// An export gives hashes to whoever may ask for them.
					leaks := slices.ContainsFunc(secrets, holds) && f.path != ".hashes"
					if leaks || response.Status == 0 || response.Status >= 500 {
						t.Errorf("%s with %.60q in %s: %d %.300s %v", call.Path, value, f.path, response.Status, reply, causeOf(s, response))
					}
				}
			}
		}
		harness.GetUser(t, admin, fixture)
		harness.Lacks(t, s.Log(), append(secrets, "panic")...)
		harness.Lacks(t, s.Dump(), secretMarker, harness.Password, s.AdminKey())
	})
}

// causeOf finds a request's lines in the log.
func causeOf(s *harness.Server, response harness.Response) []string {
	id := response.Header.Get(api.HeaderRequestID)
	if id == "" {
		return []string{response.Err.Error()}
	}
	return slices.DeleteFunc(strings.Split(s.Log(), "\n"), func(line string) bool { return !strings.Contains(line, id) })
}

// fieldsOfCall returns a plausible body and its fields. It makes each write a dry
// run if it may be, so that every request meets the same data.
func (known texts) fieldsOfCall(call api.Descriptor) (plausible string, fields []field) {
	known = known.within(call)
	if strings.HasSuffix(call.Path, "/create") {
		known["name"], known["slug"], known["fingerprint"] = "fresh", "fresh", strings.Repeat("cd", 32)
	}
	if call.Path == api.MailDomainCreate.Path {
		known["name"] = "fresh.example"
	}
	if call.SpendsCredential {
		known["username"] = spender
	}
	base, whole := known.body(call), field{around: func(body string) string { return body }}
	if call.Write && !call.SpendsCredential {
		base["dry_run"] = "true"
	}
	fields = known.fieldsOf(call.Request, base, whole, nil)
	if call.Write {
		options := known.fieldsOf(reflect.TypeFor[api.Options](), base, whole, nil)
		fields = append(fields, slices.DeleteFunc(options, func(f field) bool { return f.path == ".dry_run" })...)
	}
	if base["dry_run"] != "" {
		// An empty body would be no dry run.
		whole.around = func(body string) string {
			if body == "{}" || body == "null" {
				return `{"dry_run":true}`
			}
			return body
		}
	}
	return object(base), append(fields, whole)
}
