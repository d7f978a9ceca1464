package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// standIn gives the examples a server, which has these replies in turn.
func standIn(replies ...string) *httptest.Server {
	queue := make(chan string, len(replies))
	for _, reply := range replies {
		queue <- reply
	}
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		reply := <-queue
		if strings.HasPrefix(reply, `{"error"`) {
			w.WriteHeader(http.StatusBadRequest)
		}
		_, _ = io.WriteString(w, reply)
	}))
}

func ExampleDo() {
	server := standIn(
		`{"user": {"name": "mira", "uid": 1000}}`,
		`{"error": {"code": "invalid", "fields": {"password": ["is too short"]}}}`,
	)
	defer server.Close()
	c, err := client.New(client.Config{URLs: []string{server.URL}, Token: "an API key"})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	made, err := client.Do(ctx, c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}}, client.Comment("signed up"))
	fmt.Println(made.User.UID, err)

	_, err = client.Do(ctx, c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "ida"}, Password: "abc"})
	if refusal, ok := errors.AsType[*accountserver.Error](err); ok {
		fmt.Println(errors.Is(err, accountserver.CodeInvalid), refusal.Fields["password"])
	}
	// Output:
	// 1000 <nil>
	// true [is too short]
}

func ExampleItems() {
	server := standIn(`{"users": [{"name": "milo"}], "next_cursor": "2"}`, `{"users": [{"name": "mira"}]}`)
	defer server.Close()
	c, err := client.New(client.Config{URLs: []string{server.URL}, Token: "an API key"})
	if err != nil {
		log.Fatal(err)
	}

	request := api.UserSearchRequest{Pattern: "mi*"}
	for user, err := range client.Items[accountserver.User](context.Background(), c, api.UserSearch, request) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(user.Name)
	}
	// Output:
	// milo
	// mira
}

func ExampleFollow() {
	server := standIn(
		`{"epoch": "a", "next_after": 9, "events": [{"revision": 8, "type": "user.create", "username": "mira"}]}`,
		`{"error": {"code": "conflict", "fields": {"epoch": ["has ended"]}}}`,
	)
	defer server.Close()
	c, err := client.New(client.Config{URLs: []string{server.URL}, Token: "an API key"})
	if err != nil {
		log.Fatal(err)
	}

	for batch, err := range client.Follow(context.Background(), c, api.EventsListRequest{Epoch: "a", After: 7, Types: []string{"user.*"}}) {
		if errors.Is(err, accountserver.CodeConflict) {
			fmt.Println("read the present state, and start again")
			return
		}
		if err != nil {
			log.Fatal(err)
		}
		for _, event := range batch.Events {
			fmt.Println(event.Type, event.Username)
		}
		fmt.Println("store", batch.Epoch, batch.NextAfter)
	}
	// Output:
	// user.create mira
	// store a 9
	// read the present state, and start again
}
