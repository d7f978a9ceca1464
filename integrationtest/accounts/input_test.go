package accounts_test

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestBadInputIsRefused(t *testing.T) {
	scenario(t, "forbidden_usernames: [root]", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		user := func(fields string) string { return `{"user":{"name":"mira",` + fields + `}}` }
		for _, body := range []string{
			``, `{`, `[]`, `null`, `{}`, `{"user":null}`, `{"user":{"name":"mira"}} {}`, `{"user":{"name":"../x"}}`,
			user(`"name":"ida"`), user("\"first_name\":\"\xff\""), user(`"first_name":"a\u0000b"`), user(`"first_name":"a\nb"`), user(`"first_name":"\ud800"`),
			user(`"uid":1e99`), user(`"uid":-1`), user(`"status":"gone"`), user(`"expires_at":"soon"`), user(`"attributes":{"":"x"}`),
			user(`"last_name":"` + strings.Repeat("x", 256) + `"`), user(`"resources":[null]`), user(`"resources":[{"type":"web","name":"x","db":{}}]`),
			user(strings.Repeat(`"resources":[{`, 20) + strings.Repeat(`}]`, 20)),
			user(`"resources":[` + strings.Repeat(`{"type":"web","name":"x"},`, 1000) + `{"type":"web","name":"x"}]`),
		} {
			h.Equal(t, fmt.Sprintf("%.100q", body), admin.Post("user/create", body).Status, http.StatusBadRequest)
		}
		h.IsError(t, admin.Post("user/create", user(`"last_name":"`+strings.Repeat("x", 1<<20)+`"`)).Err, accountserver.CodeTooLarge)
		h.IsError(t, admin.Post("user/create", `{"password":"x","colour":1,"user":{"name":"ROOT","email":"no","uid":"1","lang":"?",
			"resources":[{"type":"email","name":"a@example.net"},{"type":"boat","name":"b"}]}}`).Err, invalid,
			"password", "colour", "user.name", "user.email", "user.uid", "user.lang", "user.resources[0].name", "user.resources[1].type")
		h.Refused(t, admin, api.UserSearch, api.UserSearchRequest{Page: api.Page{Limit: 1001, Cursor: "x"}}, invalid, "limit", "cursor")
		h.Equal(t, "users", h.Must(t, admin, api.UserSearch, api.UserSearchRequest{}).Users, nil)
	})
}

func TestNoFieldOfAnyCallCausesAServerError(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		box := create(t, admin, "mira", mailbox("mira@example.org")).Resources[0].ID
		targets := map[api.Target]string{api.TargetUser: "mira", api.TargetResource: box}
		for _, call := range api.Calls() {
			if !strings.HasPrefix(call.Path, "resource/") && !slices.Contains([]string{"user/get", "user/search", "user/update", "user/release_name", "audit/search", "events/list"}, call.Path) {
				continue
			}
			for _, field := range reflect.VisibleFields(call.Request) {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if name == "" {
					continue
				}
				for _, value := range []string{`null`, `-1`, `{"":""}`, `"` + strings.Repeat("😀", 600) + `"`} {
					body := fmt.Sprintf(`%q:%s`, name, value)
					if call.Target != "" && name != string(call.Target) {
						body += fmt.Sprintf(`,%q:%q`, call.Target, targets[call.Target])
					}
					if response := admin.Post(call.Path, "{"+body+"}"); response.Status == 0 || response.Status >= http.StatusInternalServerError {
						t.Errorf("%s %.60s: %v", call.Path, body, response.Err)
					}
				}
			}
		}
	})
}
