// Command earlier is written against the first release's packages, and must stay as it is.
// "earlier write URL DIR" makes users, and "earlier read URL DIR" signs in and prints them.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

const password = "amber lantern 71"

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func refused(err error, code accountserver.Code) *accountserver.Error {
	if !errors.Is(err, code) {
		log.Panicf("got %v, want %s", err, code)
	}
	refusal, _ := errors.AsType[*accountserver.Error](err)
	return refusal
}

func main() {
	step, url, dir := os.Args[1], os.Args[2], os.Args[3]
	key := must(os.ReadFile(dir + "/admin.key"))
	c := must(client.New(client.Config{URLs: []string{url}, CAFile: dir + "/tls/ca.pem", Token: string(key)}))
	if step == "write" {
		write(c)
	} else {
		read(c)
	}
}

func write(c *client.Client) {
	create := api.UserCreateRequest{Password: password, User: api.NewUser{
		Name: "mira", DisplayName: "Mira Väisänen", Attributes: map[string]string{"desk": "4"}, Resources: []api.NewResource{
			{Type: accountserver.ResourceEmail, Name: "mira@example.org"},
			{Type: accountserver.ResourceWeb, Name: "blog", Resources: []api.NewResource{{Type: accountserver.ResourceDatabase, Name: "blog"}}},
		},
	}}
	must(client.Do(ctx, c, api.UserCreate, create, client.DryRun()))
	must(client.Do(ctx, c, api.UserCreate, create, client.IdempotencyKey("once")))
	mira := must(client.Do(ctx, c, api.UserCreate, create, client.IdempotencyKey("once"))).User

	update := api.UserUpdateRequest{Username: "mira", Lang: new("fi")}
	must(client.Do(ctx, c, api.UserUpdate, update, client.IfVersion(mira.Version), client.Comment("moved")))
	_, err := client.Do(ctx, c, api.UserUpdate, update, client.IfVersion(mira.Version))
	refused(err, accountserver.CodeConflict)

	_, err = client.Do(ctx, c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "ida"}, Password: "abc"})
	if len(refused(err, accountserver.CodeInvalid).Fields["password"]) == 0 {
		log.Panicf("%v names no field", err)
	}
	must(client.Do(ctx, c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "ida"}, Password: password}))
	must(client.Do(ctx, c, api.UserDisable, api.UserRequest{Username: "ida"}))
	must(client.Do(ctx, c, api.GroupCreate, api.GroupCreateRequest{Name: "staff"}))
	must(client.Do(ctx, c, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "mira"}))
}

func read(c *client.Client) {
	for user, err := range client.Items[accountserver.User](ctx, c, api.UserSearch, api.UserSearchRequest{Page: api.Page{Limit: 1}}) {
		fmt.Println(string(must(json.Marshal(must(user, err)))))
	}
	fmt.Println(string(must(json.Marshal(must(client.Do(ctx, c, api.GroupListMembers, api.GroupListMembersRequest{Group: "staff"}))))))
	for batch, err := range client.Follow(ctx, c, api.EventsListRequest{Types: []string{"user.create", "user.disable"}}) {
		for _, event := range must(batch, err).Events {
			fmt.Println(event.Type, event.Username)
		}
		break
	}

	login := must(client.Do(ctx, c, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: password}))
	fmt.Println("signed in as", must(client.Do(ctx, c.WithToken(login.Token), api.CallerGet, api.Empty{})).Username)
	_, err := client.Do(ctx, c, api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: password})
	refused(err, accountserver.CodeLoginFailed)
	_, err = client.Do(ctx, c, api.UserGet, api.UserRequest{Username: "nobody"})
	refused(err, accountserver.CodeNotFound)
}
