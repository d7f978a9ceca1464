package scim

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver/api"
	"accountserver/internal/scimmodel"
)

const defaultCount = 100

// search is the parameters of a list, from the query of a GET or the body of a POST.
type search struct {
	Filter             string
	StartIndex, Count  int
	Attributes         []string
	ExcludedAttributes []string
}

type listResponse[Resource any] struct {
	Schemas      []string   `json:"schemas"`
	TotalResults int        `json:"totalResults"`
	StartIndex   int        `json:"startIndex"`
	ItemsPerPage int        `json:"itemsPerPage"`
	Resources    []Resource `json:"Resources"`
}

func newListResponse[Resource any](page []Resource, startIndex, total int) listResponse[Resource] {
	return listResponse[Resource]{[]string{"urn:ietf:params:scim:api:messages:2.0:ListResponse"}, total, startIndex, len(page), page}
}

func (x *exchange) list(k kind) error {
	var selection scimmodel.Selection
	var startIndex int
	reply, err := invoke(x, k.list, func(body []byte) (api.SCIMListRequest, error) {
		asked, err := x.search(body)
		selection, startIndex = k.Select(asked.Attributes, asked.ExcludedAttributes), max(asked.StartIndex, 1)
		return api.SCIMListRequest{Filter: asked.Filter, Skip: startIndex - 1, Count: asked.Count, Memberships: k.Wants(selection, k.memberships)}, err
	})
	if err != nil {
		return err
	}
	page := make([]jsontext.Value, len(reply.Resources))
	for i, resource := range reply.Resources {
		page[i] = x.encode(k, resource, selection)
	}
	return send(x, http.StatusOK, newListResponse(page, startIndex, reply.Total))
}

func (x *exchange) search(body []byte) (search, error) {
	asked := search{Count: defaultCount}
	if x.r.Method == http.MethodPost {
		object, err := scimmodel.Object(body)
		if err == nil && json.Unmarshal(object, &asked, json.MatchCaseInsensitiveNames(true)) != nil {
			err = scimmodel.Errorf(scimmodel.InvalidSyntax, "filter must be a string, startIndex and count numbers, and the attributes lists of strings")
		}
		return asked, err
	}
	// A filter that was dropped for its encoding would match every user.
	if _, err := x.parseQuery(); err != nil {
		return asked, scimmodel.Errorf(scimmodel.InvalidSyntax, "the query is not percent-encoded as it must be")
	}
	asked.Filter, asked.Attributes, asked.ExcludedAttributes = x.parameter("filter"), x.names("attributes"), x.names("excludedAttributes")
	for name, number := range map[string]*int{"startIndex": &asked.StartIndex, "count": &asked.Count} {
		if text := x.parameter(name); text != "" {
			var err error
			if *number, err = strconv.Atoi(text); err != nil {
				return asked, scimmodel.Errorf(scimmodel.InvalidValue, "%s must be a whole number", name)
			}
		}
	}
	return asked, nil
}

// parameter finds a name in the query in any letter case.
func (x *exchange) parameter(name string) string {
	// What could be parsed counts, as it does for net/http.
	query, _ := x.parseQuery()
	for given, values := range query {
		if strings.EqualFold(given, name) {
			return strings.Join(values, ",")
		}
	}
	return ""
}

// names returns nil for a parameter that is absent or empty.
func (x *exchange) names(parameter string) []string {
	if text := x.parameter(parameter); text != "" {
		return strings.Split(text, ",")
	}
	return nil
}

func (x *exchange) selection(k kind) scimmodel.Selection {
	return k.Select(x.names("attributes"), x.names("excludedAttributes"))
}
