package scim

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"accountserver/api"
	"accountserver/internal/scimmodel"
)

func (x *exchange) get(k kind, id string) error {
	selection := x.selection(k)
	resource, err := invoke(x, k.get, func([]byte) (api.SCIMGetRequest, error) {
		return api.SCIMGetRequest{ID: id, Memberships: k.Wants(selection, k.memberships)}, nil
	})
	if err != nil {
		return err
	}
	status := http.StatusOK
	if slices.Contains(x.versions("If-None-Match"), resource.Values[scimmodel.Version]) {
		status = http.StatusNotModified
	}
	x.sendResource(status, k, resource, selection)
	return nil
}

func (x *exchange) create(k kind) error {
	selection := x.selection(k)
	resource, err := invoke(x, k.create, func(body []byte) (api.SCIMWriteRequest, error) {
		edits, err := k.DecodeResource(body)
		return withEdits(api.SCIMWriteRequest{Memberships: k.Wants(selection, k.memberships)}, edits), err
	})
	if err == nil {
		x.w.Header().Set("Location", x.url(k.Endpoint, resource.Values[scimmodel.ID]))
		x.sendResource(http.StatusCreated, k, resource, selection)
	}
	return err
}

func (x *exchange) update(k kind, id string) error {
	selection, status := x.selection(k), http.StatusOK
	request, decode := api.SCIMWriteRequest{ID: id, IfMatch: x.ifMatch(), Replace: true}, k.DecodeResource
	if x.r.Method == http.MethodPatch {
		request.Replace, decode = false, k.DecodePatch
		// With the members in the reply, adding one would cost as much as the group is large.
		if k.ResourceType == scimmodel.Group && x.names("attributes") == nil {
			status = http.StatusNoContent
		}
	}
	request.Memberships = status == http.StatusOK && k.Wants(selection, k.memberships)
	resource, err := invoke(x, k.update, func(body []byte) (api.SCIMWriteRequest, error) {
		edits, err := decode(body)
		return withEdits(request, edits), err
	})
	if err == nil {
		x.sendResource(status, k, resource, selection)
	}
	return err
}

func (x *exchange) delete(k kind, id string) error {
	_, err := invoke(x, k.delete, func([]byte) (api.SCIMDeleteRequest, error) {
		return api.SCIMDeleteRequest{ID: id, IfMatch: x.ifMatch()}, nil
	})
	if err == nil {
		x.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// withEdits gives the password a field of its own, which is marked secret. An edit
// that clears the password also stays among the others.
func withEdits(request api.SCIMWriteRequest, edits []scimmodel.Edit) api.SCIMWriteRequest {
	for _, edit := range edits {
		if edit.Attribute == scimmodel.Password {
			request.Password = edit.Value
		}
		if edit.Attribute != scimmodel.Password || edit.Value == "" {
			request.Edits = append(request.Edits, api.SCIMEdit(edit))
		}
	}
	return request
}

// versions returns the entity tags in a header, without their W/ and quotes.
func (x *exchange) versions(header string) (versions []string) {
	for _, line := range x.r.Header.Values(header) {
		for tag := range strings.SplitSeq(line, ",") {
			versions = append(versions, strings.Trim(strings.TrimPrefix(strings.TrimSpace(tag), "W/"), `"`))
		}
	}
	return versions
}

func (x *exchange) ifMatch() []string {
	if versions := x.versions("If-Match"); !slices.Contains(versions, "*") {
		return versions
	}
	return nil
}

func entityTag(resource api.SCIMResource) string {
	return `W/"` + resource.Values[scimmodel.Version] + `"`
}

func (x *exchange) sendResource(status int, k kind, resource api.SCIMResource, selection scimmodel.Selection) {
	x.w.Header().Set("ETag", entityTag(resource))
	if status == http.StatusNoContent || status == http.StatusNotModified {
		x.w.WriteHeader(status)
		return
	}
	x.sendJSON(status, x.encode(k, resource, selection))
}

// encode adds what only the front end knows: the URLs, and the form of an entity tag.
func (x *exchange) encode(k kind, reply api.SCIMResource, selection scimmodel.Selection) jsontext.Value {
	resource := scimmodel.Resource{Values: maps.Clone(reply.Values), Lists: maps.Clone(reply.Lists)}
	resource.Values[scimmodel.TypeName] = k.Schema.Name
	resource.Values[scimmodel.Location] = x.url(k.Endpoint, reply.Values[scimmodel.ID])
	resource.Values[scimmodel.Version] = entityTag(reply)
	if items := reply.Lists[k.memberships]; len(items) > 0 {
		linked := make([]scimmodel.Item, len(items))
		for i, item := range items {
			linked[i] = scimmodel.Item{"value": item["value"], "display": item["display"], "$ref": x.url(k.related.Endpoint, item["value"])}
		}
		resource.Lists[k.memberships] = linked
	}
	return k.Encode(resource, selection)
}
