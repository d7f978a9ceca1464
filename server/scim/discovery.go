package scim

import (
	"net/http"
	"slices"
	"strings"

	"accountserver/api"
	"accountserver/server"
)

const coreURN = "urn:ietf:params:scim:schemas:core:2.0:"

func (x *exchange) discover(endpoint, id string) error {
	if err := x.allow(http.MethodGet); err != nil {
		return err
	}
	settings, err := server.Invoke(x.r.Context(), x.server, api.SCIMDescribe, x.from, api.Empty{})
	switch {
	case err != nil:
		return err
	case x.parameter("filter") != "":
		return &failure{status: http.StatusForbidden, detail: "the discovery endpoints take no filter"}
	case endpoint == "resourcetypes":
		return sendOneOrAll(x, id, x.resourceTypes(), func(t resourceType) string { return t.ID })
	case endpoint == "schemas":
		return sendOneOrAll(x, id, x.schemas(), func(s schema) string { return s.ID })
	case id != "":
		return errNoEndpoint
	}
	return send(x, http.StatusOK, x.serviceProviderConfig(settings))
}

func sendOneOrAll[Resource any](x *exchange, id string, all []Resource, idOf func(Resource) string) error {
	if id == "" {
		return send(x, http.StatusOK, newListResponse(all, 1, len(all)))
	}
	if i := slices.IndexFunc(all, func(r Resource) bool { return strings.EqualFold(idOf(r), id) }); i >= 0 {
		return send(x, http.StatusOK, all[i])
	}
	return &failure{status: http.StatusNotFound, detail: "no such schema or resource type"}
}

type meta struct {
	ResourceType string `json:"resourceType"`
	Location     string `json:"location"`
}

type feature struct {
	Supported      bool `json:"supported"`
	MaxResults     *int `json:"maxResults,omitzero"`
	MaxOperations  *int `json:"maxOperations,omitzero"`
	MaxPayloadSize *int `json:"maxPayloadSize,omitzero"`
}

type authenticationScheme struct {
	Type        string `json:"type"`
	Name        string `json:"name"`
	Description string `json:"description"`
}

type serviceProviderConfig struct {
	Schemas               []string               `json:"schemas"`
	Patch                 feature                `json:"patch"`
	Bulk                  feature                `json:"bulk"`
	Filter                feature                `json:"filter"`
	ChangePassword        feature                `json:"changePassword"`
	Sort                  feature                `json:"sort"`
	ETag                  feature                `json:"etag"`
	AuthenticationSchemes []authenticationScheme `json:"authenticationSchemes"`
	Meta                  meta                   `json:"meta"`
}

func (x *exchange) serviceProviderConfig(settings api.SCIMDescribeReply) serviceProviderConfig {
	return serviceProviderConfig{
		Schemas: []string{coreURN + "ServiceProviderConfig"}, Meta: meta{"ServiceProviderConfig", x.url("ServiceProviderConfig")},
		Patch: feature{Supported: true}, ETag: feature{Supported: true}, ChangePassword: feature{Supported: settings.Passwords},
		Filter: feature{Supported: true, MaxResults: new(api.SCIMMaxCount)}, Bulk: feature{MaxOperations: new(0), MaxPayloadSize: new(0)},
		AuthenticationSchemes: []authenticationScheme{{"oauthbearertoken", "API key", "An API key, sent as a bearer token."}},
	}
}

type schemaExtension struct {
	Schema   string `json:"schema"`
	Required bool   `json:"required"`
}

type resourceType struct {
	Schemas          []string          `json:"schemas"`
	ID               string            `json:"id"`
	Name             string            `json:"name"`
	Description      string            `json:"description"`
	Endpoint         string            `json:"endpoint"`
	Schema           string            `json:"schema"`
	SchemaExtensions []schemaExtension `json:"schemaExtensions,omitempty"`
	Meta             meta              `json:"meta"`
}

func (x *exchange) resourceTypes() (all []resourceType) {
	for _, k := range []kind{users, groups} {
		t := resourceType{
			Schemas: []string{coreURN + "ResourceType"}, ID: k.Schema.Name, Name: k.Schema.Name, Description: k.Schema.Description,
			Endpoint: "/" + k.Endpoint, Schema: k.Schema.URN, Meta: meta{"ResourceType", x.url("ResourceTypes", k.Schema.Name)},
		}
		for _, extension := range k.Extensions() {
			t.SchemaExtensions = append(t.SchemaExtensions, schemaExtension{Schema: extension.URN})
		}
		all = append(all, t)
	}
	return all
}
