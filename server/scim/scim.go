// Package scim is the front end for SCIM 2.0 (RFC 7644), by which services such as
// Entra and Okta push users and groups. It turns each request into one internal call.
// What a request may see and change is decided in actions/provisioning.
package scim

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"accountserver"
	"accountserver/api"
	"accountserver/internal/scimmodel"
	"accountserver/server"
)

// Prefix is the path under which SCIM is served.
const Prefix = "/scim/v2"

// Mount offers SCIM on the server's HTTPS listeners.
func Mount(s *server.Server) {
	s.HandleTree(Prefix, func(w http.ResponseWriter, r *http.Request, from server.Origin) {
		x := &exchange{server: s, w: w, r: r, from: from}
		if err := x.route(); err != nil {
			x.fail(err)
		}
	})
}

// exchange is one request and its reply.
type exchange struct {
	server     *server.Server
	w          http.ResponseWriter
	r          *http.Request
	from       server.Origin
	parseQuery func() (url.Values, error)
}

func (x *exchange) route() error {
	x.parseQuery = sync.OnceValues(func() (url.Values, error) { return url.ParseQuery(x.r.URL.RawQuery) })
	var ok bool
	if x.from.Credential.Bearer, ok = server.Bearer(x.r); !ok {
		return accountserver.CodeUnauthenticated.Errorf("the Authorization header must be Bearer and an API key")
	}
	x.from.MinRevision = x.r.Header.Get(api.HeaderMinRevision)
	endpoint, id, _ := strings.Cut(strings.TrimPrefix(x.r.URL.Path, Prefix+"/"), "/")
	switch endpoint = strings.ToLower(endpoint); endpoint {
	case "users":
		return x.routeResource(users, id)
	case "groups":
		return x.routeResource(groups, id)
	case "serviceproviderconfig", "resourcetypes", "schemas":
		return x.discover(endpoint, id)
	case "bulk", "me", ".search":
		return &failure{status: http.StatusNotImplemented, detail: "this server has no /Bulk, no /Me and no search of all types at once"}
	}
	return errNoEndpoint
}

var errNoEndpoint = &failure{
	status: http.StatusNotFound,
	detail: "the endpoints under " + Prefix + " are /Users, /Groups, /ServiceProviderConfig, /ResourceTypes and /Schemas",
}

func (x *exchange) routeResource(k kind, id string) error {
	switch method := x.r.Method; {
	case id == "" && method == http.MethodGet, id == ".search" && method == http.MethodPost:
		return x.list(k)
	case id == "" && method == http.MethodPost:
		return x.create(k)
	case id == "":
		return x.allow(http.MethodGet, http.MethodPost)
	case method == http.MethodGet:
		return x.get(k, id)
	case method == http.MethodPut, method == http.MethodPatch:
		return x.update(k, id)
	case method == http.MethodDelete:
		return x.delete(k, id)
	}
	return x.allow(http.MethodGet, http.MethodPut, http.MethodPatch, http.MethodDelete)
}

// allow refuses a request that has none of the methods.
func (x *exchange) allow(methods ...string) error {
	if slices.Contains(methods, x.r.Method) {
		return nil
	}
	allowed := strings.Join(methods, ", ")
	x.w.Header().Set("Allow", allowed)
	return &failure{status: http.StatusMethodNotAllowed, detail: "the methods here are " + allowed}
}

// invoke makes a call whose request is built from the body, once the caller is known.
func invoke[Request, Reply any](x *exchange, call api.Call[Request, Reply], build func(body []byte) (Request, error)) (Reply, error) {
	return server.InvokeParsed(x.r.Context(), x.server, call, x.from, x.r.Body, x.r.ContentLength, func(body []byte) (Request, error) {
		request, err := build(body)
		return request, asInvalid(err)
	})
}

// url returns the address of an endpoint as the client reaches it.
func (x *exchange) url(path ...string) string {
	scheme := "https://"
	if x.r.TLS == nil && x.r.Header.Get("X-Forwarded-Proto") != "https" {
		scheme = "http://"
	}
	return scheme + x.r.Host + Prefix + "/" + strings.Join(path, "/")
}

// kind is a resource type with its calls.
type kind struct {
	*scimmodel.ResourceType
	// memberships is the attribute that lists resources of the type related.
	memberships string
	related     *scimmodel.ResourceType

	get            api.Call[api.SCIMGetRequest, api.SCIMResource]
	list           api.Call[api.SCIMListRequest, api.SCIMListReply]
	create, update api.Call[api.SCIMWriteRequest, api.SCIMResource]
	delete         api.Call[api.SCIMDeleteRequest, api.Empty]
}

var (
	users = kind{
		ResourceType: scimmodel.User, memberships: scimmodel.Groups, related: scimmodel.Group,
		get: api.SCIMGetUser, list: api.SCIMListUsers, create: api.SCIMCreateUser, update: api.SCIMUpdateUser, delete: api.SCIMDeleteUser,
	}
	groups = kind{
		ResourceType: scimmodel.Group, memberships: scimmodel.Members, related: scimmodel.User,
		get: api.SCIMGetGroup, list: api.SCIMListGroups, create: api.SCIMCreateGroup, update: api.SCIMUpdateGroup, delete: api.SCIMDeleteGroup,
	}
)
